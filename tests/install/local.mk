TESTS += tests/install/install.test tests/install/quickstart.test
EXTRA_DIST += tests/install/install.test tests/install/quickstart.test

# The example program is built as the library was, with its sanitizers if it has any.
AM_TESTS_ENVIRONMENT += \
	export MAKE='$(MAKE)' CC='$(CC)' EXAMPLE_FLAGS='$(WARNING_CFLAGS) $(CFLAGS) $(LDFLAGS)';
