import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { DeviceId } from '../../core/readings/names.ts';
import { SECOND } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import { sitesOfBoard } from '../../core/wire/board-sites.ts';
import type { Board } from '../../core/wire/boards.ts';
import { useNews } from '../answers/news.ts';
import { formatMoment, formatSpan } from '../common/format.ts';
import { useNow } from '../common/hooks.ts';
import { showLast } from '../common/place.ts';
import { distinctDevices } from '../common/series.ts';
import { Icon, IconButton } from '../controls/icon.tsx';
import { RangeBar, UnreadRange } from '../controls/range-bar.tsx';
import { Note, Pending } from '../controls/states.tsx';
import { NewestNote } from '../device/device-view.tsx';
import { Tools, TopBar, type View } from '../frame/frame.tsx';
import { LostLink } from '../frame/out-of-date.tsx';
import { RangeSelect } from '../trends/range-select.tsx';
import { nameOfRange, newestOf, timeZoneOf, useRange } from '../trends/use-range.ts';
import { useCatalogue, withReadings } from '../trends/use-series.ts';
import { DeleteBoard, NameField, PanelControls } from './arrange.tsx';
import { BoardPanel, describePanel } from './board-panel.tsx';
import { choiceOfBoard, rangeForBoard } from './board-range.ts';
import { contentOf, rename, setRange } from './changes.ts';
import { useFit } from './use-fit.ts';
import { useSaves } from './use-saves.ts';
import { enterWall, leaveWall, useWall } from './wall.ts';

const VALUES_REFRESH = 5 * SECOND;
/** Each takes a socket. Any further devices follow by the regular refresh alone. */
const MOST_FOLLOWED = 24;

/** The top bar has the time too, but neither a wall nor a sheet of paper has a top bar. */
function Dateline({ timeZone }: { timeZone: string }): JSX.Element {
  return <p class="quiet">{`${formatMoment(useNow(), Zone.named(timeZone))} ${timeZone.replaceAll('_', ' ')}`}</p>;
}

/** Panels have no ids. One keeps its key, and so its chart and the focus, while it is moved, retitled or resized. */
function keysOf({ panels }: Board): string[] {
  const contents = panels.map(contentOf);
  return contents.map((content, index) => content + contents.slice(0, index).filter((each) => each === content).length);
}

/** @param list the links to all boards */
export function BoardView({ view, board, list }: { view: View; board: Board; list: JSX.Element }): JSX.Element {
  const { account, place } = view;
  const devices = distinctDevices(
    board.panels.flatMap((panel): readonly DeviceId[] => ('series' in panel ? panel.series : [])),
  );
  const known = useCatalogue(
    account,
    devices,
    board.panels.some(({ type }) => type === 'value') ? VALUES_REFRESH : undefined,
  );
  const catalogue = known.value;
  const series = catalogue ? withReadings(board.panels.flatMap((panel) => describePanel(catalogue, panel))) : [];
  // A board of alerts alone has no devices, but it has a clock and a calendar.
  const sites = devices.length > 0 ? devices : (sitesOfBoard(board) ?? []).map((site) => ({ site }));
  const timeZone = timeZoneOf(account, sites);
  const zone = Zone.named(timeZone);
  const isOwnRange = (place.last ?? place.from ?? place.to) === undefined;
  const ranged = useRange(account, isOwnRange ? choiceOfBoard(board) : place, '24h', series, sites);
  const range = ranged.value;
  const link = useNews(account, devices.slice(0, MOST_FOLLOWED));

  const isWall = place.wall !== undefined;
  useWall(isWall);
  const sheet = useFit();
  const { save, busy, problem } = useSaves(account, board);
  const [wantsToArrange, setArranging] = useState(false);
  const isArranging = wantsToArrange && !isWall;
  const [isDeleting, setDeleting] = useState(false);
  const mayChange = account.role !== 'read';
  const keepRange = async (): Promise<void> => {
    if (await save(setRange(board, rangeForBoard(range!)))) showLast(undefined);
  };
  const shift = range?.shift && <bdi class="tag shift">{range.shift}</bdi>;
  const keys = keysOf(board);
  // Moving an element takes the focus from it, which would lose a keyboard's place after each move of a panel.
  const focused = useRef<Element | null>(null);
  focused.current = document.activeElement;
  useLayoutEffect(() => {
    if (focused.current instanceof HTMLElement && document.activeElement === document.body) focused.current.focus();
  }, [keys.join()]);

  return (
    <>
      <TopBar view={view} timeZone={timeZone} link={link} subject={board.name} />
      {list}
      <Tools>
        {!isOwnRange && (
          <button type="button" class="inline" onClick={() => showLast(undefined)}>
            Back to the board's range
          </button>
        )}
        {!isOwnRange && mayChange && range && (
          <button type="button" class="inline" onClick={keepRange}>
            Keep this range
          </button>
        )}
        {shift}
        <RangeSelect
          value={range?.last ?? (range ? undefined : place.last)}
          otherwise="Fixed range"
          onPick={showLast}
        />
        <RangeBar presets={[]} last={range?.last} span={range} zone={zone} isPending={known.loading} />
        {mayChange && (
          <button type="button" class={isArranging ? 'primary' : undefined} onClick={() => setArranging(!isArranging)}>
            {isArranging ? 'Done' : 'Arrange'}
          </button>
        )}
        <IconButton icon="print" label="Print" onClick={() => print()} />
        <IconButton icon="expand" label="Full screen" onClick={enterWall} />
      </Tools>
      <main class={isWall ? 'board-page wall' : 'board-page'} aria-busy={known.loading || ranged.loading || busy}>
        {isArranging && (
          <div class="board-tools">
            <NameField label="Board's name" value={board.name} saver={() => (name) => save(rename(board, name))} />
            <button type="button" onClick={() => setDeleting(true)}>
              <Icon name="trash" />
              Delete board
            </button>
          </div>
        )}
        <div class="board" ref={sheet}>
          <header>
            <h1>{board.name}</h1>
            {range && (
              <p class="quiet">
                {range.last && <b>{nameOfRange(range.last)}</b>} {shift} {formatSpan(range.from, range.to, zone)}
              </p>
            )}
            <Dateline timeZone={timeZone} />
            <IconButton icon="close" label="Leave full screen" onClick={leaveWall} />
          </header>
          {problem && <Note warn>{problem}</Note>}
          <UnreadRange place={place} zone={zone} />
          {range && series.length > 0 && (
            <NewestNote range={range} what="reading" time={newestOf(series)} zone={zone} />
          )}
          {catalogue && range ? (
            <div class="board-grid">
              {board.panels.map((panel, index) => (
                <BoardPanel
                  key={keys[index]}
                  view={view}
                  panel={panel}
                  catalogue={catalogue}
                  range={range}
                  zone={zone}
                  controls={isArranging && <PanelControls board={board} index={index} save={save} />}
                />
              ))}
            </div>
          ) : (
            <Pending {...(catalogue ? ranged : known)} />
          )}
        </div>
        {isDeleting && <DeleteBoard account={account} board={board} onClose={() => setDeleting(false)} />}
      </main>
      <LostLink link={link} />
    </>
  );
}
