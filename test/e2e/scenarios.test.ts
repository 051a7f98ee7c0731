// Test files run one at a time. These scenarios mostly wait and harm nothing shared, so they run together, longest first.
import './scenarios/fencing.js';
import './scenarios/backups.js';
import './scenarios/causes.js';
import './scenarios/mounts.js';
import './scenarios/gitops.js';
import './scenarios/history.js';
import './scenarios/files-s3.js';
import './scenarios/command-line.js';
import './scenarios/plan-and-result.js';
import './scenarios/pods.js';
import './scenarios/placement.js';
import './scenarios/k8ssandra.js';
import './scenarios/sql.js';
import './scenarios/bundle.js';
import './scenarios/monitoring.js';
import './scenarios/security.js';
import './scenarios/image.js';
