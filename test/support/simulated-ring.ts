import { createHash } from 'node:crypto';
import { rangesBetween } from '../../executor/cassandra/ring.js';
import type { OwnedRange } from '../../executor/cassandra/ring.js';
import type { Partitioner } from '../../executor/cassandra/tokens.js';

/** A Murmur3 ring with random tokens, the same each time, in which a range's replicas are the next distinct hosts. */
export function simulatedRing(
  hosts: number,
  tokensEach: number,
  copies: number,
  partitioner: Partitioner,
): { ring: OwnedRange[]; hostIds: string[] } {
  const hostIds = Array.from({ length: hosts }, (_, index) => String(index).padStart(36, '0'));
  const owners = new Map<bigint, string>();
  for (const hostId of hostIds) {
    for (let index = 0; index < tokensEach; index++) {
      owners.set(createHash('md5').update(`${hostId}/${index}`).digest().readBigInt64BE(), hostId);
    }
  }
  const ranges = rangesBetween([...owners.keys()], partitioner);
  const clockwise = ranges.flatMap(({ end }) => owners.get(end) ?? []);
  const ring = ranges.map((range, index) => {
    const replicas = new Set<string>();
    for (let next = index; replicas.size < Math.min(copies, hosts); next++) {
      replicas.add(clockwise[next % clockwise.length]!);
    }
    return { ...range, replicas: [...replicas].sort() };
  });
  return { ring, hostIds };
}
