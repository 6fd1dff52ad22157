TESTS += tests/compatibility/compatibility.test
EXTRA_DIST += \
	tests/compatibility/compatibility.test \
	tests/compatibility/store \
	tests/compatibility/version-1 \
	tests/compatibility/version-2
