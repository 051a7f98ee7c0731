import { isUtf8 } from 'node:buffer';
import { folderOf } from '../../storage/storage.js';

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';
/** Hive escapes an equals sign in a name or a value. */
const PARTITION = /^([^=]+)=([^=]*)$/;

/** A value that all rows of a file have, by its folder or by the log of its table. */
export interface PartitionValue {
  name: string;
  value: string | null;
  /** Set for a folder that the url itself names. It gives a field only to a job that asks for one. */
  isInUrl?: boolean;
}

/** The values of the `name=value` folders above a file. `base` is the folder that was listed. Of equal names the last counts. */
export function partitionValuesOf(url: string, base: string): PartitionValue[] {
  const baseDepth = base.split('/').length - 1;
  const values = folderOf(url)
    .split('/')
    .flatMap((folder, depth): PartitionValue[] => {
      const [, name, value = ''] = PARTITION.exec(folder) ?? [];
      return name === undefined
        ? []
        : [
            {
              name: percentDecoded(name),
              value: value === HIVE_NULL ? null : percentDecoded(value),
              isInUrl: depth < baseDepth,
            },
          ];
    });
  return [...new Map(values.map((value) => [value.name, value])).values()];
}

/** Hive escapes single characters, and Arrow the bytes of UTF-8. A percent sign that starts no escape is itself. */
export function percentDecoded(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  });
}
