/** The engine under test is passed in, so that the same properties can be run on a wrong one. */
import type * as engine from '../../engine/index.js';

export type Engine = typeof engine;
