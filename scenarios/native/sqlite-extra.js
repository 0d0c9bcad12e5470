import { sqlite } from './sqlite.js';

export default sqlite('sqlite-extra', 'synchronous = EXTRA');
