import * as files from './files.js';
import * as formats from './formats.js';
import * as graph from './graph.js';
import * as input from './input.js';
import type { Topic } from './kit.js';
import * as layers from './layers.js';

export const EDGES: Readonly<Record<string, Topic>> = {
  ...input,
  ...graph,
  ...files,
  ...formats,
  ...layers,
};
export const TOPICS = Object.keys(EDGES).toSorted();
