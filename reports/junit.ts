/** `junit.xml`: a suite for each subject, and a test case for each invariant. What was not checked is skipped. */
import type {
  InvariantResult,
  Problem,
  Results,
  SubjectResult,
  ViolationResult,
} from '../sim/results/results.js';
import { storiesText } from '../sim/explain/story/text.js';
import { lines, type Markup, markup } from './markup.js';
import { reportOf, statusText } from './words.js';

export function junitReport({ subjects, violations, problem }: Results): string {
  const suites = subjects.map((subject) =>
    suite(
      subject,
      violations.filter((one) => one.subject === subject.name),
    ),
  );
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="powercut">
${suites}${problem && problemSuite(problem)}</testsuites>
`.source;
}

function suite(
  { name, invariants }: SubjectResult,
  violations: readonly ViolationResult[],
): Markup {
  const told = (one: InvariantResult): ViolationResult[] =>
    violations.filter(({ invariant }) => invariant === one.id);
  const failures = invariants.filter(({ status }) => status === 'violated').length;
  const skipped = invariants.filter(({ status }) => status !== 'held').length - failures;
  const cases = invariants.map(
    (one) =>
      markup`    <testcase classname="${name}" name="${one.id}" assertions="${one.checks}">${outcome(one, told(one))}</testcase>\n`,
  );
  return markup`  <testsuite name="${name}" tests="${invariants.length}" failures="${failures}" errors="0" skipped="${skipped}">
${cases}  </testsuite>
`;
}

function outcome(
  invariant: InvariantResult,
  violations: readonly ViolationResult[],
): Markup | undefined {
  if (invariant.status === 'held') return undefined;
  if (invariant.status !== 'violated') return markup`<skipped message="${statusText(invariant)}"/>`;
  return markup`<failure message="${invariant.statement}">${lines(storiesText(violations.map(reportOf)))}</failure>`;
}

function problemSuite({ reason, cure }: Problem): Markup {
  return markup`  <testsuite name="powercut" tests="1" failures="0" errors="1" skipped="0">
    <testcase classname="powercut" name="verdict"><error message="Could not judge">${lines(`${reason}\n${cure}`)}</error></testcase>
  </testsuite>
`;
}
