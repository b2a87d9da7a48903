#!/usr/bin/env bash
# The program on a real MongoDB. Run it under `scripts/test --`, which starts the server.
set -euo pipefail
sv0=${1:?usage: on_mongodb.sh SV0_BINARY SHARED_DIR} shared=${2:?}
uri=${SV0_TEST_MONGODB_URI:?run this under scripts/test --}

python3 "$shared/tools/check_engine.py" "$sv0" paths chains history --mongodb "$uri"

store=$(python3 -c 'import sys, uuid, urllib.parse as url
print(url.urlsplit(sys.argv[1])._replace(path=f"/demo_{uuid.uuid4().hex[:12]}").geturl())' "$uri")
demo=$("$sv0" demo --store "$store")
grep -q "reaches Applications (restricted): admin" <<<"$demo"
echo "The demo runs on MongoDB."
