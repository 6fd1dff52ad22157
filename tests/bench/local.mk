# `make bench` measures; it is no test. BENCH_FLAGS=--help lists its options.
EXTRA_DIST += tests/bench/bench tests/bench/full_card.py tests/bench/used_cards.py

check_PROGRAMS += tests/bench/make-image
tests_bench_make_image_SOURCES = tests/bench/make-image.c
tests_bench_make_image_LDADD = $(BUILDERS_LIBS)

.PHONY: bench
bench: all
	@$(MAKE) $(AM_MAKEFLAGS) tests/bench/make-image$(EXEEXT)
	$(srcdir)/tests/bench/bench $(BENCH_FLAGS)
