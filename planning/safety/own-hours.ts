// Regions know only days, so windows whose rows choose an hour's partition seem to overwrite each other. Telling them
// apart here only lifts the refusal: they keep their order within the day.
import { evaluate } from '../../script/sql/evaluate';
import type { Expression } from '../../script/sql/expression';
import type { Access } from '../footprints/access';
import { comparedValue } from '../footprints/date-flow';
import { flows, type Origin } from '../footprints/lineage';

/** Where the hour ends in `yyyy-MM-dd HH:mm:ss`. */
const HOUR_END = 13;

export function givesOwnHours({ write, at }: Access, earlier: number, later: number): boolean {
  if (!write?.byRows) return false;
  const differs = (origin: Origin): boolean => {
    const [first, second] = [earlier, later].map((position) => {
      const fill = at.sheet.fills.get(position);
      return fill && evaluate(origin.expression, { fill, column: ({ name }) => comparedValue(origin, name, fill) });
    });
    return first !== undefined && second !== undefined && first.text !== second.text;
  };
  return write.fillings.some(
    ({ column, origins }) =>
      write.dynamic.some(({ name }) => name === column.name) &&
      origins.some((origin) => flows(origin) && (keepsHour(origin.expression) || differs(origin))),
  );
}

function keepsHour(expression: Expression): boolean {
  if (expression.kind !== 'call') return false;
  const { name, args } = expression;
  const [first = '', second = '', third = ''] = args.map((arg) => (arg.kind === 'value' ? arg.text : ''));
  if (/^(date_format|from_unixtime)$/.test(name)) return second.includes('H');
  if (/^date_(trunc|part)$/.test(name)) return /^hour$/i.test(first);
  if (/^substr(ing)?$/.test(name)) return Number(second) < HOUR_END && Number(second) + Number(third) > HOUR_END;
  return (
    name === 'hour' || (/^(concat(_ws)?|lpad|string|\w*int|(regexp_)?replace)$/.test(name) && args.some(keepsHour))
  );
}
