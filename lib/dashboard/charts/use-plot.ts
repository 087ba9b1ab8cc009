import type { RefObject } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { Span } from '../../core/time/time.ts';
import { roundedSpan } from '../common/range.ts';
import { useTheme } from '../controls/theme.tsx';

export type PlotOptions = Omit<uPlot.Options, 'width' | 'height'>;

/** A function that always gives the newest value, for uPlot's callbacks, which outlive a render. */
export function useCurrent<Value>(value: Value): () => Value {
  const current = useRef(value);
  current.current = value;
  return () => current.current;
}

interface Plotting {
  readonly options: (host: HTMLElement) => PlotOptions;
  /** The plot is made anew when one of these changes. */
  readonly looks: readonly unknown[];
  readonly data: () => uPlot.AlignedData;
  /** It is drawn again when one of these changes. */
  readonly contents: readonly unknown[];
  readonly onCursor?: (plot: uPlot) => void;
  /** Called when the area within the axes has changed. */
  readonly onResize?: (plot: uPlot) => void;
  readonly onZoom?: (span: Span) => void;
}

/** Keeps a uPlot in the element that gets the `element` reference, at that element's size. */
export function usePlot({ options, looks, data, contents, onCursor, onResize, onZoom }: Plotting): {
  element: RefObject<HTMLDivElement | null>;
  plot: RefObject<uPlot | null>;
} {
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const theme = useTheme();
  useEffect(() => {
    const host = element.current!;
    const size = (): { width: number; height: number } => ({ width: host.clientWidth, height: host.clientHeight });
    const setSelect = (self: uPlot): void => {
      const { left, width } = self.select;
      const from = self.posToVal(left, 'x');
      const to = self.posToVal(left + width, 'x');
      self.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      if (width > 0) onZoom?.(roundedSpan({ from, to }));
    };
    const given = options(host);
    const hooks = {
      ...given.hooks,
      setCursor: onCursor ? [onCursor] : [],
      setSize: onResize ? [onResize] : [],
      setSelect: [setSelect],
    };
    const made = new uPlot({ ...given, ...size(), hooks }, data(), host);
    plot.current = made;
    const observer = new ResizeObserver(() => made.setSize(size()));
    observer.observe(host);
    // The page is printed before any effect could make the plot anew in the paper's theme.
    const redraw = (): void => made.redraw();
    addEventListener('beforeprint', redraw);
    return () => {
      removeEventListener('beforeprint', redraw);
      observer.disconnect();
      made.destroy();
    };
  }, [...looks, theme]);
  useEffect(() => plot.current!.setData(data()), contents);
  return { element, plot };
}
