#!/bin/sh
# Runs browser_test.py with the first Python that has Selenium. Run it from the build folder.
set -eu

missing() {
    echo "$1 is missing: install the Debian package $2"
    # 77 tells automake that the test was skipped, which CI does not accept.
    [ -z "${CI:-}" ] || exit 1
    exit 77
}

CHROMIUM=${CHROMIUM:-$(command -v chromium || command -v chromium-browser)} || missing Chromium chromium
CHROMEDRIVER=${CHROMEDRIVER:-$(command -v chromedriver)} || missing ChromeDriver chromium-driver
export CHROMIUM CHROMEDRIVER

for python in python3 /usr/bin/python3; do
    if "$python" -c 'import selenium' 2>/dev/null; then
        exec "$python" -B "$(dirname "$0")/browser_test.py" --verbose "$@"
    fi
done
missing Selenium python3-selenium
