/** Ignores each fsync of the subject in turn, to see which of them its guarantees rest on. */
import { type CampaignOptions, effortFor, simulate } from './campaign.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { isSubset } from '../record/plan.js';
import type { SyncResult } from '../results/results.js';
import { exploreRuns } from './runs.js';
import type { Subject } from '../record/subject.js';
import type { Violation, Tally } from '../explore/tally.js';
import type { SyncAudit } from '../process/tracer.js';

type AuditOptions = Pick<
  CampaignOptions,
  'seed' | 'disk' | 'faults' | 'runs' | 'helpers' | 'signal' | 'onProgress'
>;

export function checkAuditable({ faults }: Pick<AuditOptions, 'faults'>): void {
  if (faults.includes('power-loss')) return;
  throw new InconclusiveError(
    'Without power-loss, no fsync can be seen to matter.',
    'Add it to --faults.',
  );
}

/** `known` are the results for earlier subjects. A place that is needed there is not tried again. */
export function auditSyncs(
  subject: Subject,
  options: AuditOptions,
  known: readonly SyncResult[],
): Promise<SyncResult[]> {
  if (subject.native) {
    throw new InconclusiveError(
      'The fsyncs of a native store have no source lines to tell them apart.',
      'Leave out --audit-syncs.',
    );
  }
  return simulate(subject, options.disk, async (setting) => {
    const exploreWith = async (
      syncAudit: SyncAudit,
      isEnough?: (tally: Tally) => boolean,
    ): Promise<Tally> => {
      return (
        await exploreRuns(
          { syncAudit, ...setting },
          { ...options, effort: effortFor(subject), isEnough },
          () => 0,
        )
      ).tally;
    };
    const baseline = await exploreWith({});
    // What fails with every fsync in place says nothing about any of them.
    const isOld = (found: Violation): boolean =>
      baseline.violations.some(
        ({ invariant, faults }) => invariant === found.invariant && isSubset(faults, found.faults),
      );
    const newsIn = ({ violations }: Tally): Violation[] =>
      violations.filter((found) => found.faults.includes('power-loss') && !isOld(found));

    const results = new Map(known.map((result) => [result.place, result]));
    for (const place of [...baseline.syncs].toSorted()) {
      if (results.get(place)?.neededFor || options.signal?.aborted) continue;
      const tally = await exploreWith({ ignored: place }, (some) => newsIn(some).length > 0);
      const [violation] = newsIn(tally).toSorted((a, b) => a.faults.length - b.faults.length);
      if (options.signal?.aborted) continue;
      results.set(place, {
        place,
        neededFor: violation && {
          subject: subject.name,
          invariant: violation.invariant,
          faults: violation.faults,
        },
      });
    }
    return [...results.values()];
  });
}
