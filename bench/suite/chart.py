"""The chart of docs/performance.md."""

from matplotlib.figure import Figure

# Okabe and Ito's colours, and a shape as well for each peer.
MARKS = [
    ("#0072B2", "o"),
    ("#56B4E9", "s"),
    ("#000000", "x"),
    ("#009E73", "^"),
    ("#CC79A7", "v"),
    ("#D55E00", "D"),
    ("#E69F00", "P"),
]


def draw_chart(ratios: dict[str, dict[str, float]], path: str) -> None:
    """`ratios` holds for each contest how many times faster Shoal is than each peer."""
    figure = Figure((9, 1.4 + 0.26 * len(ratios)), layout="constrained")
    axis = figure.subplots()
    peers = dict.fromkeys(peer for found in ratios.values() for peer in found)
    for peer, (colour, shape) in zip(peers, MARKS, strict=False):
        places = [(found[peer], i) for i, found in enumerate(ratios.values()) if peer in found]
        axis.plot(*zip(*places, strict=True), shape, color=colour, label=peer)
    axis.axvline(1, color="black", linewidth=1)
    axis.set_yticks(range(len(ratios)), list(ratios))
    axis.set(
        xscale="log", xlabel="the peer's time as a multiple of Shoal's, on one core", ylim=(len(ratios) - 0.4, -0.6)
    )
    axis.xaxis.set_major_formatter("{x:,g}")
    axis.grid(color="0.9")
    figure.legend(loc="outside upper center", ncols=len(peers), frameon=False, handletextpad=0.1, columnspacing=1)
    figure.savefig(path, dpi=110)
