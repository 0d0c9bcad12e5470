import { expect, test } from 'vitest';
import { answering, Interview } from './choices.js';

const ask = (topic, ...place) => ({ topic, place });

test('an answer is given only to the question with its topic and place', () => {
  const choose = answering(
    structuredClone([
      { question: ask('sector', 2, 0), choice: 1 },
      { question: ask('size', 2), choice: 2 },
      { question: ask('sector', 2, 1), choice: 3 },
    ]),
  );
  expect(choose(ask('sector', 2, 0), 9)).toBe(1);
  expect(choose(ask('size', 2), 9)).toBe(2);
  expect(choose(ask('sector', 2, 1), 9)).toBe(3);
  expect(choose(ask('truncations', 2), 9)).toBe(0);
  expect(choose(ask('sector', 4098, 0), 9)).toBe(0);
});

test('an answer that is out of range becomes the last choice', () => {
  expect(answering([{ question: ask('turn', 0), choice: 5 }])(ask('turn', 0), 3)).toBe(2);
});

test('interviews visit each outcome once, where a question depends on an earlier answer', () => {
  const outcomes = [];
  for (let answers = []; answers;) {
    const interview = new Interview(answering(answers));
    const size = interview.choose(ask('size', 1), 3);
    outcomes.push(size === 1 ? '1' : `${size}${interview.choose(ask('sector', 1, 0), 2)}`);
    answers = interview.next();
  }
  expect(outcomes).toEqual(['00', '01', '1', '20', '21']);
});
