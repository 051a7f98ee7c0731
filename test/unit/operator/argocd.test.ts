import { decideCron } from '../../../operator/cron/decide.js';
import { argoHealthOf } from '../../support/argocd.js';
import { copy, jobObject, START, World } from './world.js';

function failed() {
  const world = World.running();
  return world.fail(world.work[0]).settle().job;
}

function edited() {
  const { job } = World.succeeded();
  job.metadata.generation++;
  return job;
}

function cron(spec) {
  const object = { ...jobObject('nightly'), spec: { schedule: '@daily', jobTemplate: { spec: copy }, ...spec } };
  return { ...object, status: decideCron(object, [], START).status };
}

describe("Argo CD's health script", () => {
  it.each([
    ['a job without a status', 'Progressing', () => new World().job],
    ['a waiting job', 'Progressing', () => new World({ dependsOn: [{ name: 'first' }] }).settle().job],
    ['a running job', 'Progressing', () => World.running().job],
    ['a suspended job', 'Suspended', () => new World({ suspend: true }).settle().job],
    ['a succeeded job', 'Healthy', () => World.succeeded().job],
    ['a succeeded job that has just been edited', 'Progressing', edited],
    ['a failed job', 'Degraded', failed],
    ['a held job', 'Degraded', () => World.succeeded({}, { unrepeatableWrites: true }).edit({ before: ['x'] }).job],
    ['a cron job', 'Healthy', () => cron({})],
    ['an invalid cron job', 'Degraded', () => cron({ schedule: 'often' })],
  ])('takes %s for %s', (_, health, object) => {
    expect(argoHealthOf(object()).status).toBe(health);
  });

  it('passes the message on', () => {
    expect(argoHealthOf(failed()).message).toBe('No such table.');
  });
});
