# ./configure copies this to GNUmakefile at the top of the tree. It passes every goal on to build/.
GOALS = $(or $(MAKECMDGOALS),all)
.PHONY: $(GOALS) forward

$(GOALS): forward
	@:

forward:
	@$(MAKE) --no-print-directory -C build $(GOALS)
