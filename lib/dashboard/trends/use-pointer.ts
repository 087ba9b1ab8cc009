// Pointing and dragging, anywhere on a trend. uPlot's own would stop at the edge of each panel.

import type { RefObject } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Span } from '../../core/time/time.ts';
import { roundedSpan } from '../common/range.ts';

/** A shorter drag, in pixels, is a click. */
const LEAST_DRAG = 6;

interface Pointer {
  /** For the element that is as wide as the time axis. */
  readonly axis: RefObject<HTMLDivElement | null>;
  /** What is being dragged over. */
  readonly brush: Span | undefined;
  readonly handlers: Record<`onPointer${'Down' | 'Move' | 'Up' | 'Cancel' | 'Leave'}`, (event: PointerEvent) => void>;
}

export function usePointer(
  span: Span,
  onPoint: (time: number | undefined) => void,
  onZoom: (span: Span) => void,
): Pointer {
  const axis = useRef<HTMLDivElement>(null);
  const start = useRef<number>(undefined);
  const [brush, setBrush] = useState<Span>();
  const timeAt = (x: number): number => {
    const { left, width } = axis.current!.getBoundingClientRect();
    return span.from + Math.max(0, Math.min((x - left) / width, 1)) * (span.to - span.from);
  };
  const draggedTo = (x: number): Span | undefined => {
    if (start.current === undefined || Math.abs(x - start.current) < LEAST_DRAG) return undefined;
    return { from: timeAt(Math.min(x, start.current)), to: timeAt(Math.max(x, start.current)) };
  };
  const stop = (): void => {
    start.current = undefined;
    setBrush(undefined);
  };
  const handlers: Pointer['handlers'] = {
    onPointerDown({ button, clientX, currentTarget, pointerId }) {
      if (button !== 0) return;
      start.current = clientX;
      (currentTarget as Element).setPointerCapture(pointerId);
      onPoint(timeAt(clientX));
    },
    onPointerMove({ clientX }) {
      onPoint(timeAt(clientX));
      setBrush(draggedTo(clientX));
    },
    onPointerUp({ clientX }) {
      const dragged = draggedTo(clientX);
      stop();
      if (dragged && dragged.from < dragged.to) onZoom(roundedSpan(dragged));
    },
    onPointerCancel: stop,
    // A finger always leaves, and what it pointed at should stay.
    onPointerLeave: ({ pointerType }) => pointerType === 'mouse' && onPoint(undefined),
  };
  return { axis, brush, handlers };
}
