# Sourced by scripts/demo and scripts/test: makes .venv and installs hsopt into it.
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
venv="$root/.venv"

find_python() {
  for candidate in "${PYTHON:-}" python3 python python3.13 python3.12 python3.11; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "hsopt needs Python 3.11 or later. Install it, or set PYTHON to its path." >&2
  return 1
}

# install [EXTRA]: does nothing if this pyproject.toml is installed with that extra already.
install() {
  if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
    python=$(find_python)
    "$python" -m venv --clear "$venv"
  fi
  stamp="$venv/installed-${1:-base}"
  wanted="$root $(cksum <"$root/pyproject.toml")"
  if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    echo "Installing hsopt and its dependencies into $venv ..." >&2
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
      --editable ".${1:+[$1]}")
    echo "$wanted" >"$stamp"
  fi
}
