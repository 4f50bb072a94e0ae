#!/usr/bin/env bash
# Writes the archive of a built program into a folder, and prints its path. Run it in the workspace.
#
#   dist.sh ALCEDO FOLDER
set -euo pipefail

readonly alcedo=$1 folder=$2

version=$("$alcedo" --version | cut -d ' ' -f 2)
host=$(rustc --print host-tuple)
readonly name=alcedo-$version-$host

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
readonly top=$work/$name

install -D "$alcedo" "$top/bin/alcedo"
mkdir "$top/completions" "$top/examples"
"$alcedo" completions bash >"$top/completions/alcedo.bash"
"$alcedo" completions fish >"$top/completions/alcedo.fish"
"$alcedo" completions zsh >"$top/completions/_alcedo"

cp -R CHANGELOG.md README.md LICENSE-APACHE LICENSE-MIT docs "$top"
cp -R examples/kingfisher "$top/examples"
python3 scripts/notices.py >"$top/THIRD-PARTY-NOTICES"

mkdir -p "$folder"
tar --create --gzip --sort=name --owner=0 --group=0 --file "$work/archive" -C "$work" "$name"
mv "$work/archive" "$folder/$name.tar.gz"
echo "$folder/$name.tar.gz"
