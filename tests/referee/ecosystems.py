"""Small models built at random from ecological parts. One seed always gives the same model."""

import random
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    """``symbols`` stay parameters, with default values; ``pair`` names two competitors, if there are such."""

    seed: int
    kind: str
    text: str
    symbols: tuple[str, ...] = ()
    pair: tuple[str, ...] = ()


class Parts:
    """Each part is a piece of model text. Every number in it is a parameter that may later be left as a symbol."""

    def __init__(self, seed):
        self.draw, self.values, self.pair = random.Random(seed), {}, ()

    def pick(self, *options):
        """One of the options. Only the chosen one is called, so that the others draw no parameters."""
        chosen = self.draw.choice(options)
        return chosen() if callable(chosen) else chosen

    def maybe(self, part, chance=0.5):
        return part() if self.draw.random() < chance else ""

    def number(self, letter, low, high):
        name = f"{letter}{1 + sum(known.rstrip('0123456789') == letter for known in self.values)}"
        # Some numbers are round, as they are in papers, so that ties and zero rates turn up.
        digits = 1 if self.draw.random() < 0.25 else 2
        self.values[name] = f"{low * (high / low) ** self.draw.random():.{digits}g}"
        return name

    def rate(self):
        return self.number("r", 0.5, 3)

    def death(self):
        return self.number("m", 0.1, 0.9)

    def effect(self):
        return self.number("a", 0.3, 2)

    def capacity(self):
        return self.number("K", 1, 9)

    def half(self):
        return self.number("h", 0.2, 2)

    def logistic(self, x):
        return f"{self.rate()}*{x}*(1 - {x}/{self.capacity()})"

    def supply(self, x):
        return f"{self.death()}*({self.capacity()} - {x})"

    def allee(self, x):
        return self.pick(
            lambda: f"{self.logistic(x)}*({x} - {self.number('A', 0.1, 0.9)})",
            lambda: (
                f"{x}*({self.rate()}*{x}/({self.half()} + {x}) - {self.death()} - {self.number('s', 0.05, 0.5)}*{x})"
            ),
        )

    def growth(self, x):
        return self.draw.choice([self.logistic, self.logistic, self.supply, self.allee])(x)

    def linear(self, x):
        return f"{self.effect()}*{x}"

    def saturating(self, x):
        return f"{self.rate()}*{x}/({self.half()} + {x})"

    def humped(self, x):
        return f"{self.number('r', 1, 5)}*{x}/(1 + {x} + {self.number('w', 0.1, 1)}*{x}^2)"

    def sigmoid(self, x):
        return f"{self.rate()}*{x}^2/({self.half()} + {x}^2)"

    def capped(self, x):
        return f"min({self.linear(x)}, {self.number('c', 0.4, 2)})"

    def response(self, x):
        return self.draw.choice(
            [self.linear, self.saturating, self.saturating, self.humped, self.sigmoid, self.capped]
        )(x)


def population(p):
    growth = p.pick(
        lambda: p.growth("N"),
        lambda: p.growth("N"),
        lambda: f"{p.rate()}*N*log({p.capacity()}/N)",
        lambda: f"N*({p.rate()}*exp(-{p.half()}*N) - {p.death()})",
        lambda: f"{p.rate()}*N*(1 - (N/{p.capacity()})^{p.pick('2', '0.5', '1.5')})",
    )
    loss = p.pick(
        lambda: p.response("N"), lambda: p.response("N"), p.death, lambda: f"{p.effect()}*max(N - {p.half()}, 0)"
    )
    return [f"dN/dt = {growth} - {loss}"]


def competitors(p):
    names = p.pick("xy", "xy", "xyz")
    p.pair = ("x", "y")
    curve = p.pick("", "", "", "^2")
    others = {x: " ".join(f"{p.pick(*'-----+')} {p.effect()}*{y}{curve}" for y in names if y != x) for x in names}
    return [f"d{x}/dt = {x}*({p.rate()} - {p.effect()}*{x} {others[x]})" for x in names]


def one_resource(p):
    p.pair = ("x", "y")
    eats = {x: p.response("R") for x in p.pair}
    crowding = {x: p.maybe(lambda x=x: f" - {p.number('s', 0.05, 0.5)}*{x}", 0.2) for x in eats}
    supply = p.draw.choice([p.supply, p.supply, p.logistic])("R")
    consumers = [f"d{x}/dt = {x}*({eats[x]} - {p.death()}{crowding[x]})" for x in eats]
    return [f"dR/dt = {supply} - x*{eats['x']} - y*{eats['y']}", *consumers]


def two_resources(p):
    p.pair = ("x", "y")
    use = {(x, R): p.effect() for x in "xy" for R in "RQ"}
    rivalry = p.pick(False, False, True)
    lines = [f"d{x}/dt = {x}*({use[x, 'R']}*R + {use[x, 'Q']}*Q - {p.death()})" for x in "xy"]
    for R, Q in ("RQ", "QR"):
        rival = f" - {p.number('b', 0.5, 3)}*{Q}" * rivalry
        eaten = " - ".join(f"{p.effect() if rivalry else use[x, R]}*{x}" for x in "xy")
        lines.append(f"d{R}/dt = {R}*({p.rate()} - {R}{rival} - {eaten})")
    return lines


def essential_resources(p):
    names = p.pick("x", "xy")
    p.pair = tuple(names) * (len(names) == 2)
    grows = {x: f"min({p.linear('R')}, {p.linear('Q')})" for x in names}
    eaten = {R: " - ".join(f"{p.number('q', 0.3, 3)}*{x}*{grows[x]}" for x in names) for R in "RQ"}
    consumers = [f"d{x}/dt = {x}*({grows[x]} - {p.death()})" for x in names]
    return [*(f"d{R}/dt = {p.capacity()} - {R} - {eaten[R]}" for R in "RQ"), *consumers]


def predator(p):
    eats = p.pick(
        *[lambda: p.response("N")] * 4, lambda: f"{p.rate()}*N/({p.half()} + N + P)", lambda: f"{p.rate()}*N/(N + P)"
    )
    crowding = p.maybe(lambda: f" - {p.number('s', 0.05, 0.5)}*P", 0.2)
    return [f"dN/dt = {p.growth('N')} - P*{eats}", f"dP/dt = P*({eats} - {p.death()}{crowding})"]


def shared_predator(p):
    p.pair = ("x", "y")
    a, b = p.effect(), p.effect()
    rival = {x: p.maybe(lambda y=y: f" - {p.death()}*{y}") for x, y in ("xy", "yx")}
    prey = [f"d{x}/dt = {x}*({p.rate()} - {x}{rival[x]} - {c}*P)" for x, c in zip("xy", (a, b), strict=True)]
    return [*prey, f"dP/dt = P*({a}*x + {b}*y - {p.death()}{p.maybe(lambda: ' - P')})"]


def food_chain(p):
    low, high = p.draw.choice([p.linear, p.saturating])("R"), p.linear("N")
    omnivory = p.maybe(lambda: p.linear("R"), 0.4)
    loss, gain = (f" - P*{omnivory}", f" + {p.number('e', 0.1, 0.5)}*{omnivory}") if omnivory else ("", "")
    return [
        f"dR/dt = {p.draw.choice([p.logistic, p.supply])('R')} - N*{low}{loss}",
        f"dN/dt = N*({low} - {p.death()}) - P*{high}",
        f"dP/dt = P*({high}{gain} - {p.death()})",
    ]


def stages(p):
    matures = p.pick(lambda: p.linear("J"), lambda: p.linear("J"), lambda: p.saturating("J"))
    births = p.pick(lambda: f"{p.rate()}*A", lambda: p.saturating("A"), lambda: p.sigmoid("A"))
    eaten = p.pick("", "J", "A")
    bite = {x: p.linear(x) if x == eaten else "0" for x in "JA"}
    lines = [
        f"dJ/dt = {births} - {matures} - {p.death()}*J - P*{bite['J']}".replace(" - P*0", ""),
        f"dA/dt = {matures} - {p.death()}*A - {p.death()}*A^2 - P*{bite['A']}".replace(" - P*0", ""),
    ]
    return lines + ([f"dP/dt = P*({bite[eaten]} - {p.death()})"] if eaten else [])


def patches(p):
    move = p.number("d", 0.05, 1)
    second = p.pick(lambda: p.logistic("v"), lambda: f"-{p.death()}*v")
    return [f"du/dt = {p.growth('u')} + {move}*(v - u)", f"dv/dt = {second} + {move}*(u - v)"]


def closed_epidemic(p):
    infection = p.pick(lambda: f"{p.effect()}*S*I", lambda: f"S*{p.saturating('I')}", lambda: f"{p.effect()}*S*I^2")
    recovery = p.pick(lambda: f"{p.death()}*I", lambda: f"({p.death()}*I + {p.capped('I')})")
    if p.pick(True, False):
        lines, total = [f"dS/dt = {recovery} - {infection}", f"dI/dt = {infection} - {recovery}"], "S + I"
    else:
        waning, total = f"{p.death()}*R", "S + I + R"
        lines = [
            f"dS/dt = {waning} - {infection}",
            f"dI/dt = {infection} - {recovery}",
            f"dR/dt = {recovery} - {waning}",
        ]
    return [*lines, p.maybe(lambda: f"assume {total} = {p.capacity()}", 0.7)]


def open_epidemic(p):
    infection = p.pick(lambda: f"{p.effect()}*S*I", lambda: f"S*{p.saturating('I')}")
    treatment = p.pick(lambda: p.capped("I"), lambda: p.saturating("I"), lambda: p.linear("I"))
    return [f"dS/dt = {p.supply('S')} - {infection}", f"dI/dt = {infection} - {p.death()}*I - {treatment}"]


def frequency(p):
    def selection():
        a, b, c = (p.number("W", 0.5, 1.5) for _ in range(3))
        return [f"p(t+1) = ({a}*p^2 + {b}*p*(1 - p))/({a}*p^2 + 2*{b}*p*(1 - p) + {c}*(1 - p)^2)"]

    lines = p.pick(
        selection,
        lambda: [f"dp/dt = {p.pick('', '-')}p*(1 - p)*({p.effect()} - {p.effect()}*p)"],
        lambda: [f"dp/dt = {p.rate()}*p*(1 - p)*{p.pick('1', 'p')} - {p.death()}*p"],
        lambda: [f"dp/dt = p*(1 - p)*({p.linear('N')} - {p.death()})", f"dN/dt = N*({p.rate()} - N - {p.linear('p')})"],
    )
    return [*lines, "assume p <= 1"]


def trait(p):
    best, width = p.number("z", 0.2, 1.5), p.effect()
    return [
        f"dN/dt = N*({p.rate()} - {width}*(x + {best})^2 - N)",
        f"dx/dt = -{width}*(x + {best}) + {p.number('g', 0.1, 0.9)}*{p.pick('N', 'N*x', 'x^2')}",
        "real x",
    ]


def one_map(p):
    R = p.number("R", 1.2, 12)
    step = p.pick(
        lambda: f"N*exp({p.rate()}*(1 - N/{p.capacity()}))",
        lambda: f"{R}*N/(1 + {p.linear('N')})^{p.pick('1', '2', '4')}",
        lambda: f"{R}*N^2/({p.half()} + N^2)",
        lambda: f"max({R}*N/(1 + N) + {p.death()} - {p.half()}, 0)",
        lambda: f"N*min({R}, {p.capacity()}/N^{p.pick('1', '3')})",
    )
    return [f"N(t+1) = {step}"]


def two_maps(p):
    def rivals(form):
        p.pair = ("x", "y")
        return [f"{x}(t+1) = {x}*" + form(f"{p.linear(x)} + {p.linear(y)}") for x, y in ("xy", "yx")]

    def parasitoid():
        escape = p.pick(lambda: f"1/(1 + {p.linear('P')})", lambda: f"exp(-{p.linear('P')})")
        crowding = p.maybe(lambda: f"/(1 + {p.death()}*H)")
        return [f"H(t+1) = {p.number('R', 1.2, 5)}*H*{escape}{crowding}", f"P(t+1) = H*(1 - {escape})"]

    return p.pick(
        lambda: rivals(lambda crowd: f"{p.number('R', 0.9, 6)}/(1 + {crowd})"),
        lambda: rivals(lambda crowd: f"exp({p.rate()} - ({crowd}))"),
        parasitoid,
        lambda: [
            f"J(t+1) = {p.number('R', 1, 9)}*A/(1 + A)^{p.pick('1', '2')}",
            f"A(t+1) = {p.death()}*J + {p.death()}*A",
        ],
    )


def family(p):
    p.pair = ("N[i]", "N[j]")
    crowd = p.pick(
        lambda: "sum(c[i,j]*N[j], j)",
        lambda: f"s[i]*N[i] + {p.death()}*sum(N[j], j)",
        lambda: f"N[i] + {p.effect()}*sum(N[j], j != i)",
    )
    lines = p.pick(
        lambda: [f"dN[i]/dt = N[i]*(g[i] - ({crowd}))"],
        lambda: [f"N[i](t+1) = g[i]*N[i]/(1 + {crowd})"],
        lambda: [f"dN[i]/dt = N[i]*(g[i] - ({crowd}) - u[i]*P)", f"dP/dt = P*(sum(u[j]*N[j], j) - {p.death()} - P)"],
        lambda: [
            f"dN[i]/dt = N[i]*(u[i]*R - g[i] - {p.death()}*N[i])",
            f"dR/dt = R*({p.rate()} - R - sum(u[j]*N[j], j))",
        ],
    )
    return ["index i, j = 1..n", *lines]


KINDS = [
    *(population, competitors, one_resource, two_resources, essential_resources, predator, shared_predator, food_chain),
    *(stages, patches, closed_epidemic, open_epidemic, frequency, trait, one_map, two_maps, family),
]


def generate(seed):
    """The kinds take turns. Half of the models are at values; the others keep one parameter, or two."""
    parts, kind = Parts(seed), KINDS[seed % len(KINDS)]
    text = "\n".join(filter(None, kind(parts)))
    used = [name for name in parts.values if re.search(rf"\b{name}\b", text)]
    symbols = parts.draw.sample(used, min(len(used), parts.pick(0, 0, 0, 0, 0, 1, 1, 1, 1, 2)))
    text = re.sub(r"\w+", lambda word: word[0] if word[0] in symbols else parts.values.get(word[0], word[0]), text)
    text += "".join(f"\n{name} = {parts.values[name]}" for name in symbols)
    return Case(seed, kind.__name__, text, tuple(symbols), parts.pair)
