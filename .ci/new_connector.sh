#!/usr/bin/env bash
# A crate from `sv0 new` passes its tests outside the checkout, and depends on nothing heavy.
set -euo pipefail
sv0=$(realpath "${1:?usage: new_connector.sh SV0_BINARY}")
checkout=$(realpath "$(dirname "$0")/..")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
# The checkout's versions and profile, so that what it has built is reused.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target} CARGO_PROFILE_DEV_DEBUG=false

cd "$folder"
"$sv0" new acme-bots --sdk "$checkout"
cd acme-bots
cp "$checkout/Cargo.lock" .

cargo fmt --check
cargo tree --edges normal --prefix none >dependencies.txt
if grep -E '^(sv0-(engine|storage|testkit)|mongodb|rusqlite|libsqlite3|wiremock)' dependencies.txt; then
  echo "A connector must not depend on the crates above." >&2
  exit 1
fi
cargo test | tee tests.txt
for scenario in happy_path orphaned_owner scope_drift credential_expiry partial_failure \
  rate_limiting empty_response; do
  grep -q "^test $scenario \.\.\. ok" tests.txt || { echo "$scenario did not pass." >&2; exit 1; }
done
cargo clippy --all-targets -- -D warnings
