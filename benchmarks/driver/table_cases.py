"""How many of 100,000 printed tables with known numbers are read rightly, refused or read wrongly."""

from collections import Counter

from tests.simulator.printed_tables import outcome, printed_table

SEEDS = range(200_000, 300_000)

if __name__ == "__main__":
    counts: Counter[tuple[bool, str]] = Counter()
    for seed in SEEDS:
        table = printed_table(seed)
        counts[table.is_plain, result := outcome(table)] += 1
        if result == "wrong":
            print(f"Seed {seed} is read wrongly, with {table.keys}:\n{table.text}\n", flush=True)
    for (is_plain, result), count in sorted(counts.items()):
        print(f"{'whole' if is_plain else 'with a message, a gap, totals or a cut'}, {result}: {count:,}")
