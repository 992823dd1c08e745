"""The Markdown tables that benchmarks print."""


def print_row(*cells: object, header: bool = False) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    if header:
        print(f"|{' --- |' * len(cells)}")


def print_header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    print_row(*columns, header=True)
