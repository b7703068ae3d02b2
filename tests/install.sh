#!/usr/bin/env bash
# A wheel built from the sdist, and an install from a git URL, each run the demo outside the
# checkout. Both hold the last commit. The argument is a Python that has the dependencies.
set -euo pipefail
python=$1
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

run_demo() {
  "$python" -m pip install --quiet --no-deps --target "$1" "$2"
  export PYTHONPATH="$scratch/$1"
  "$python" -c "import gsmar_pp.core._native as n; assert '/$1/' in n.__file__, n.__file__"
  "$1/bin/gsmar" demo --report "$1.html" | grep Log-likelihood
  grep -q "Impulse responses" "$1.html"
}

(run_demo from-git "git+file://$checkout") &
from_git=$!
git clone --quiet "$checkout" source
"$python" -m pip install --quiet --target builder build
PYTHONPATH=builder "$python" -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
rm -rf source
(run_demo from-wheel dist/*.whl)
wait "$from_git"
