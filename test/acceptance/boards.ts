import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { all, eventually } from '../helpers/waiting.ts';
import { clientOf, newSite, type Target, withToken } from './target.ts';

export function boardTests(target: () => Target) {
  test('notes are listed by the period that they reach into, with their author, until they are removed', async () => {
    const oven = { site: newSite(), device: '../oven' };
    const writer = await withToken(target(), { role: 'write', sites: [oven.site] });
    const client = clientOf(writer);
    await client.send([{ ...oven, time: '2024-03-01T00:00Z', values: { heat: 1 } }]);
    // New York's clocks go forward in this night.
    const repair = { ...oven, from: '2024-03-09T22:00', to: '2024-03-10T06:00', text: ' burner replaced ' };
    const note = await eventually(() => client.notes.add(repair));
    expect(note).toMatchObject({
      from: '2024-03-10T03:00:00.000Z',
      to: '2024-03-10T10:00:00.000Z',
      text: 'burner replaced',
      by: writer.id,
    });
    expect(await client.notes.add(repair)).toEqual(note);
    await Promise.all(['a', 'b', 'c'].map((text) => client.notes.add({ ...oven, from: '2024-03-10T06:00', text })));

    const texts = async (period) => (await all(client.notes.list({ ...oven, ...period }))).map(({ text }) => text);
    expect(await texts({ from: '2024-03-10T05:00', to: '2024-03-10T06:00' })).toEqual(['burner replaced']);
    expect((await texts({ from: '2024-03-10T06:00' })).sort()).toEqual(['a', 'b', 'c']);
    await client.notes.remove(note);
    expect(await texts({ to: '2024-03-10T06:00' })).toEqual([]);
    await expect(client.notes.remove(note)).rejects.toMatchObject({ code: 'not-found' });
    await expect(client.notes.add({ ...repair, device: 'ovn' })).rejects.toThrow('no readings of "ovn"');
    await expect(client.notes.add({ ...repair, to: repair.from })).rejects.toThrow('must end after it begins');
  });

  test('of two saves that build on one revision of a board, one is refused and neither is lost in silence', async () => {
    const site = newSite();
    const { boards } = clientOf(await withToken(target(), { role: 'write', sites: [site] }));
    const draft = {
      id: randomUUID(),
      name: 'Ovens',
      range: 'last-shift',
      panels: [{ type: 'alerts', site }],
      revision: 0,
    };
    const first = await boards.save(draft);
    expect(await boards.save(draft)).toEqual(first);

    const rivals = await Promise.allSettled(['A', 'B'].map((name) => boards.save({ ...first, name })));
    const saved = rivals.flatMap((each) => (each.status === 'fulfilled' ? [each.value] : []));
    expect(saved).toHaveLength(1);
    expect(rivals).toContainEqual({ status: 'rejected', reason: expect.objectContaining({ code: 'conflict' }) });
    expect(await all(boards.list())).toEqual(saved);

    await expect(boards.delete(first)).rejects.toThrow('has been changed since');
    await boards.delete(saved[0]);
    await expect(boards.save(saved[0])).rejects.toThrow('has been deleted');
    const again = await boards.save(draft);
    await expect(boards.save({ ...first, name: 'C' })).rejects.toMatchObject({ code: 'conflict' });
    await boards.delete(again);
    const log = await all(clientOf(target()).changes({ site, action: 'board' }));
    expect(log.map(({ note }) => note).sort()).toEqual([
      'added "Ovens"',
      'added "Ovens"',
      `changed "${saved[0].name}"`,
      `deleted "${saved[0].name}"`,
      'deleted "Ovens"',
    ]);
  });
}
