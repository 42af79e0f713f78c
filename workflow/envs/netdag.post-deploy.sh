#!/usr/bin/env bash
# Install into the new environment the very netdag that runs the workflow, which the Snakefile
# names. Jobs then cannot differ from it in version, and nothing is fetched by name.
set -euo pipefail
packages=$("$CONDA_PREFIX/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
cp -R "$NETDAG_PACKAGE" "$packages/netdag"
chmod -R u+w "$packages/netdag"
