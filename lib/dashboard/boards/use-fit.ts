// Fits a board onto one sheet of paper, or onto a wall's screen, where nobody scrolls.

import type { RefObject } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

/** What both A4 and Letter hold, on their side and within the margins of boards.css, in CSS pixels. */
const SHEET = { width: 975, height: 710 };
/** The room for the board's heading, which shows only once it is being printed. A long name takes two lines. */
const HEADING = 90;

/** The board keeps its layout and is scaled whole, since its charts cannot be drawn again while a page is printed. */
export function useFit(): RefObject<HTMLDivElement | null> {
  const element = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const board = element.current!;
    const fit = (): void => {
      const { offsetWidth: width, offsetHeight: height, style } = board;
      if (matchMedia('print').matches || height === 0) return;
      style.setProperty('--board-width', `${width}px`);
      style.setProperty('--sheet-scale', String(Math.min(SHEET.width / width, SHEET.height / (height + HEADING))));
      style.setProperty('--wall-scale', String(Math.min(1, board.parentElement!.clientHeight / height)));
    };
    const observer = new ResizeObserver(fit);
    for (const each of [board, board.parentElement!]) observer.observe(each);
    return () => observer.disconnect();
  }, []);
  return element;
}
