import { expect, test } from 'vitest';
import { ALL_FAULTS } from '../fs-fault/faults/faults.js';
import { runCampaign } from '../sim/campaign/campaign.js';
import { scenarioNamed } from './index.js';
import { SCENARIO_NAMES } from './names.js';

test.each(SCENARIO_NAMES.map((name, i) => [name, i % 2 ? 'ext4' : 'posix']))(
  '%s holds under every fault on %s',
  async (name, disk) => {
    const { failures, tally } = await runCampaign(scenarioNamed(name), {
      seed: 16,
      disk,
      faults: ALL_FAULTS,
      runs: 1,
    });
    expect(failures.map(({ story }) => story)).toEqual([]);
    expect(tally.crashStates).toBeGreaterThan(10);
  },
);
