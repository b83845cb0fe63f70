# scripts/package sets the variables.
name: segue
version: ${VERSION}
arch: ${ARCH}
section: net
priority: optional
maintainer: The Segue authors <segue@segue.invalid>
homepage: https://github.com/segue-routing/segue
description: |
  OSPF segment-routing control plane for Linux
  segued runs OSPFv2 and OSPFv3 with SR-MPLS, SRv6 and preferred paths, and
  programs the kernel. It is configured over gNMI. segue is its client.
  segue-bgpls exports the topology over BGP-LS.
depends: [passwd]
recommends: [iproute2]
suggests: [frr, bird2]
contents:
  - {src: "${STAGE}/", dst: /, type: tree, expand: true}
scripts:
  postinstall: deploy/deb/postinst
  preremove: deploy/deb/prerm
  postremove: deploy/deb/postrm
