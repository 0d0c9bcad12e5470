import { sqlite } from './sqlite.js';

export default sqlite('sqlite-off', 'synchronous = OFF');
