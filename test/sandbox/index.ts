export { baseImages } from './cluster/base-images.js';
export { restartApiServer, startApiServer, stopApiServer } from './cluster/control-plane.js';
export { kubeconfigPath, nodes } from './cluster/layout.js';
export { isSandboxUp, sandboxDown, sandboxUp, whySandboxCannotRun } from './cluster/lifecycle.js';
export { execInSandbox, isInsideSandbox, kubectl, runInSandbox, runOnNode } from './cluster/namespaces.js';
export { signalPod, startNode, stopNode } from './cluster/nodes.js';
export { release } from './cluster/release.js';
export { ringHost, waitForRing } from './cluster/ring.js';
export { waitFor } from './wait.js';
