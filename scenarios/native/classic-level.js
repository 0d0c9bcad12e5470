import { ClassicLevel } from 'classic-level';
import { fromLevel } from '../../dist/index.js';

export default {
  name: 'classic-level',
  native: true,
  ...fromLevel(({ dir }) => new ClassicLevel(dir)),
};
