"""What every layer shares: errors, results, summaries, saving, threads and seeds."""
