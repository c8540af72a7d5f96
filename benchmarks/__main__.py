"""Run every benchmark, or those named: `python -m benchmarks [TOPIC ...]`."""

import subprocess
import sys

TOPICS = ("study", "compiling", "sampling", "years", "energetics", "forecasts", "batch", "tables")


def main() -> None:
    topics = sys.argv[1:] or TOPICS
    if unknown := set(topics) - set(TOPICS):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(TOPICS)}.")
    for topic in topics:
        print(f"\n## {topic}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{topic}"], check=True)


if __name__ == "__main__":
    main()
