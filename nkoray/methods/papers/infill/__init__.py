"""The papers' kriging methods: one loop, and a criterion for each."""
