// Draws limits as dashed lines, and shades the periods of alerts.
import uPlot from 'uplot';
import { formatExact } from '../common/format.ts';
import type { Marks } from './marks.ts';

const LABEL_HEIGHT = 14;
const LONGEST_NAME = 24;

/** An outline in the background's colour keeps the text readable over the lines. */
function writeLabel(ctx: CanvasRenderingContext2D, text: string, x: number, y: number, background: string): void {
  ctx.save();
  ctx.setLineDash([]);
  ctx.lineWidth = 3 * uPlot.pxRatio;
  ctx.lineJoin = 'round';
  ctx.strokeStyle = background;
  ctx.strokeText(text, x, y);
  ctx.restore();
  ctx.fillText(text, x, y);
}

/** @param colour gives a colour of the style sheet */
export function markHooks(marks: () => Marks, colour: (name: string) => string): uPlot.Hooks.Arrays {
  const shade = (plot: uPlot): void => {
    const { ctx, bbox } = plot;
    const path = new Path2D();
    for (const { from, to } of marks().alerts) {
      const left = Math.max(plot.valToPos(from, 'x', true), bbox.left);
      const right = Math.min(plot.valToPos(to, 'x', true), bbox.left + bbox.width);
      // A short alert is widened, so that it shows in a long range.
      if (left <= right) path.rect(left, bbox.top, Math.max(right - left, 2 * uPlot.pxRatio), bbox.height);
    }
    ctx.save();
    ctx.fillStyle = colour('alert-shade');
    ctx.fill(path);
    ctx.restore();
  };

  const drawLimits = (plot: uPlot): void => {
    const { ctx, bbox } = plot;
    const pixel = uPlot.pxRatio;
    const [top, bottom, height] = [bbox.top, bbox.top + bbox.height, LABEL_HEIGHT * pixel];
    const labelled = new Set<string>();
    const taken: { y: number; right: number }[] = [];
    ctx.save();
    ctx.font = `600 ${10.5 * pixel}px Inter, system-ui, sans-serif`;
    ctx.textAlign = 'left';
    ctx.textBaseline = 'middle';
    ctx.lineWidth = pixel;
    ctx.setLineDash([5 * pixel, 4 * pixel]);
    ctx.strokeStyle = colour('alert');
    ctx.fillStyle = colour('alert');
    for (const { rule, side, value } of marks().limits) {
      const at = Math.round(plot.valToPos(value, 'y', true));
      const name = rule.length > LONGEST_NAME ? `${rule.slice(0, LONGEST_NAME - 1)}…` : rule;
      // A limit beyond the axis gets no line, and an arrow says where it is.
      const arrow = at < top ? '↑ ' : at > bottom ? '↓ ' : '';
      const text = `${arrow}${name} ${side === 'above' ? '>' : '<'} ${formatExact(value)}`;
      if (labelled.has(`${at} ${text}`)) continue;
      labelled.add(`${at} ${text}`);
      if (!arrow) ctx.stroke(new Path2D(`M${bbox.left} ${at + 0.5}h${bbox.width}`));
      const beside = at + (side === 'above' ? -0.6 : 0.6) * height;
      const y = Math.max(top - 0.05 * height, Math.min(beside, bottom - height / 2));
      const left = Math.max(
        bbox.left,
        ...taken.flatMap((other) => (Math.abs(other.y - y) < height ? other.right : [])),
      );
      const width = ctx.measureText(text).width + 8 * pixel;
      taken.push({ y, right: left + width });
      writeLabel(ctx, text, left + 4 * pixel, y, colour('panel'));
    }
    ctx.restore();
  };
  return { drawAxes: [shade], draw: [drawLimits] };
}
