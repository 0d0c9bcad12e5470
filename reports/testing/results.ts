/** Real results of a store whose name, files and errors are as hostile as text can be. */
import { readFileSync, writeFileSync } from 'node:fs';
import { subjectOfAdapter } from '../../properties/adapters/load-adapter.js';
import { runCampaign } from '../../sim/campaign/campaign.js';
import { summarize } from '../../sim/campaign/summarize.js';

const HOSTILE = '<img src=x onerror=alert(1)> & "\' ``` | [a](b) ]]> \u001B[2J\u0000\uFFFF\u202E';

export async function hostileResults() {
  const open = ({ dir }) => ({
    put: (key, value) => writeFileSync(`${dir}/<b>${key}\u0007`, value),
    get(key) {
      let value;
      try {
        value = readFileSync(`${dir}/<b>${key}\u0007`, 'utf8');
      } catch {}
      if (value === '') throw new Error(HOSTILE);
      return value;
    },
  });
  const adapter = { name: HOSTILE, probes: [HOSTILE], waive: ['durability'], open };
  const options = { seed: 1, disk: 'posix', faults: ['kill', 'power-loss'], runs: 1 };
  const campaign = await runCampaign(await subjectOfAdapter(adapter, ''), options);
  const violations = campaign.failures.map(({ violation, story }) => ({
    ...violation,
    subject: HOSTILE,
    disks: story.disks,
    file: `${HOSTILE}.json`,
    story,
  }));
  // As if the problem had ended the campaign before it came to the last fault.
  return summarize(
    { ...options, faults: [...options.faults, 'disk-full'] },
    [campaign],
    violations,
    {
      problem: { reason: HOSTILE, cure: HOSTILE },
    },
  );
}
