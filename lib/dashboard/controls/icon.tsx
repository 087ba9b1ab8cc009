import type { JSX } from 'preact';

const PATHS = {
  logo: 'M2 6.5q5-5 10 0t10 0M2 12q5-5 10 0t10 0M2 17.5q5-5 10 0t10 0',
  down: 'm6 9 6 6 6-6',
  left: 'm15 6-6 6 6 6',
  right: 'm9 6 6 6-6 6',
  download: 'M12 4v11m-5-5 5 5 5-5M5 20h14',
  theme: 'M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5Z',
  leave: 'M10 4H5v16h5m5-13 5 5-5 5m5-5H9',
  close: 'm6 6 12 12M18 6 6 18',
  plus: 'M12 5v14M5 12h14',
  check: 'm5 12.5 4.5 4.5L19 7.5',
  trash: 'M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13',
  board: 'M4 4h16v16H4ZM4 10h16m-9 0v10',
  print: 'M7 9V4h10v5M7 17H4V9h16v8h-3M7 14h10v6H7Z',
  expand: 'M4 9V4h5m6 0h5v5m0 6v5h-5m-6 0H4v-5',
  pin: 'M5 4h14v12h-7l-4 4v-4H5Z',
  settings: 'M4 7h9m4 0h3M4 17h3m4 0h9M15 4v6M9 14v6',
  bell: 'M6 17V11a6 6 0 0 1 12 0v6l1.5 1.5h-15ZM10 21h4',
};

export function Icon({ name }: { name: keyof typeof PATHS }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function IconButton(props: {
  icon: keyof typeof PATHS;
  label: string;
  disabled?: boolean;
  onClick: () => void;
}): JSX.Element {
  const { icon, label, ...rest } = props;
  return (
    <button type="button" class="square" title={label} aria-label={label} {...rest}>
      <Icon name={icon} />
    </button>
  );
}

export function Brand(): JSX.Element {
  return (
    <span class="brand">
      <Icon name="logo" />
      Windrow
    </span>
  );
}
