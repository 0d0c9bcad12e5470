import { ClassicLevel } from 'classic-level';
import { fromLevel } from '../../dist/index.js';

export default {
  name: 'classic-level-sync',
  native: true,
  ...fromLevel(({ dir }) => new ClassicLevel(dir), { sync: true }),
};
