import { dirname, join } from 'node:path';
import { baseImages } from './base-images.js';
import { cgroupOf } from './cgroups.js';
import { debianFile } from './container-tools.js';
import { controlAddress, isolated, stateDirectory, type SandboxNode } from './layout.js';

export function directoryOf(node: SandboxNode): string {
  return join(stateDirectory, node.name);
}

/** The contents of a node's configuration files, by name. */
export function configurationOf(node: SandboxNode): Record<string, string> {
  return {
    'containerd.toml': containerdConfiguration(node),
    'kubelet.json': JSON.stringify(kubeletConfiguration(node)),
    'cni/pods.conflist': JSON.stringify(networkConfiguration(node)),
  };
}

function containerdConfiguration(node: SandboxNode): string {
  const plugins = dirname(debianFile('usr/lib/cni/ptp', 'usr/libexec/cni/ptp'));
  return `version = 2
disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.snapshotter.v1.aufs"]

[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "${baseImages.busybox}"
disable_apparmor = true
disable_hugetlb_controller = true
restrict_oom_score_adj = true

[plugins."io.containerd.grpc.v1.cri".cni]
bin_dir = "${isolated(plugins)}"
conf_dir = "${isolated(directoryOf(node))}/cni"
`;
}

function kubeletConfiguration(node: SandboxNode): object {
  return {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    // Only the sandbox's own namespaces reach the kubelet's port.
    authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
    authorization: { mode: 'AlwaysAllow' },
    cgroupDriver: 'cgroupfs',
    cgroupRoot: cgroupOf(node.name),
    enforceNodeAllocatable: [],
    failCgroupV1: false,
    failSwapOn: false,
    clusterDNS: [controlAddress],
    clusterDomain: 'cluster.local',
    resolvConf: '',
    makeIPTablesUtilChains: false,
    volumePluginDir: '/var/lib/kubelet/volume-plugins',
    // A full disk must not cost the images, which no registry could bring back.
    imageGCHighThresholdPercent: 100,
    evictionHard: { 'memory.available': '50Mi' },
  };
}

function networkConfiguration(node: SandboxNode): object {
  const ipam = { type: 'host-local', subnet: node.podRange, routes: [{ dst: '0.0.0.0/0' }] };
  return { cniVersion: '0.4.0', name: 'pods', plugins: [{ type: 'ptp', ipam }] };
}
