import { expect, test } from 'vitest';
import { extent } from '../reports/words.js';
import { summarize } from '../sim/campaign/summarize.js';
import { withoutImmune } from './subjects.js';

const immunity = { faults: ['overlap'], of: 'a store with one caller' };
const [plain, immune] = [{ name: 'plain' }, { name: 'immune', immunity }];

test('a subject that none of the faults can strike is left out, and the report says so', () => {
  const settings = { seed: 1, disk: 'posix', faults: ['overlap'] };
  const { kept, leftOut } = withoutImmune([plain, immune], settings.faults);
  expect(kept).toEqual(['plain']);
  expect(extent(summarize(settings, [], [], { leftOut }))).toContain(
    'Left out immune: overlap cannot be injected into a store with one caller.',
  );
});

test('it is kept if one fault can strike it, or if nothing else would run', () => {
  expect(withoutImmune([plain, immune], ['kill', 'overlap']).kept).toEqual(['plain', 'immune']);
  expect(withoutImmune([immune], ['overlap'])).toEqual({ kept: ['immune'], leftOut: [] });
});
