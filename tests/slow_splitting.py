"""HALM, DGT and the RALM family as their papers write them: float64, whole arrays, dense solves."""

import numpy as np


class Grid:
    """Forward differences of one plane as matrices. Vector fields have the shape (2, pixels)."""

    def __init__(self, rows, columns, periodic):
        def forward(n):
            matrix = np.roll(np.eye(n), 1, axis=1) - np.eye(n)
            matrix[-1] *= periodic
            return matrix

        self.shape, self.periodic = (rows, columns), periodic
        self.d = np.stack([np.kron(np.eye(rows), forward(columns)), np.kron(forward(rows), np.eye(columns))])
        self.laplacian = -sum(d.T @ d for d in self.d)
        self.identity = np.eye(rows * columns)

    def grad(self, u):
        return self.d @ u

    def div(self, p):
        return -(self.d[0].T @ p[0] + self.d[1].T @ p[1])

    def shift(self, field, down, right):
        """The field at (i + down, j + right), which is zero past a Neumann border."""
        padded = np.pad(field.reshape(self.shape), 1, "wrap" if self.periodic else "constant")
        return padded[1 + down :, 1 + right :][: self.shape[0], : self.shape[1]].ravel()


def length(p):
    return np.hypot(*p)


def unit(p):
    return p / np.maximum(length(p), 1e-30)


def u_step(grid, term, u, div_p, c, pull, sweeps):
    f, weight = term.observed[0].ravel().astype(float), term.weight.ravel().astype(float)
    if not sweeps:
        return np.linalg.solve(grid.identity - c * grid.laplacian, f - c * div_p)
    for _ in range(sweeps):
        misfit, trust = u + pull * (grid.laplacian @ u - div_p) - f, pull / c * weight
        u = f + (
            np.sign(misfit) * np.maximum(abs(misfit) - trust, 0)
            if term.kind == "absolute"
            else misfit / (1 + trust)
        )
    return u


def halm(grid, term, u, model, own, steps):
    a, b, alpha, trv = model.a, model.b, own.alpha, model.model == "trv"
    q, n = length(grid.grad(u)), unit(grid.grad(u))
    for _ in range(steps):
        u = u_step(grid, term, u, grid.div(q * n), alpha, 0.22, own.sweeps)
        kappa = grid.div(n)
        slope = b * kappa / np.sqrt(a + b * kappa**2) if trv else 2 * b * kappa
        tau = own.tau
        if own.capped:
            stiffness = b / np.sqrt(a) if trv else 2 * b
            after = np.maximum(q + grid.grad(q)[0], q + grid.grad(q)[1])
            tau = np.minimum(tau, 1 / (alpha * q**2 + 4 * stiffness * (q + after) + 1e-30))
        n = unit(n + tau * (grid.grad(q * slope) - alpha * q * (q * n - grid.grad(u))))
        cost = a + b * grid.div(n) ** 2
        q = np.maximum(0, (grid.grad(u) * n).sum(0) - (np.sqrt(cost) if trv else cost) / alpha)
    return u


def dgt(grid, term, u, model, own, steps):
    tau, gamma, at = own.tau, own.gamma, grid.shift
    lam = unit(grid.grad(u))
    for _ in range(steps):
        (x, y), kappa = grid.grad(u), grid.div(lam)
        y_at_x = (y + at(y, 0, 1) + at(y, -1, 0) + at(y, -1, 1)) / 4
        x_at_y = (x + at(x, 1, 0) + at(x, 0, -1) + at(x, 1, -1)) / 4
        p = []
        for own_part, other, next_kappa in ((x, y_at_x, at(kappa, 0, 1)), (y, x_at_y, at(kappa, 1, 0))):
            cost = tau * (model.a + model.b * ((kappa + next_kappa) / 2) ** 2)
            p.append(own_part * np.maximum(0, 1 - cost / np.maximum(np.hypot(own_part, other), 1e-30)))
        p = np.array(p)

        # (4.14) as the full system for both components of λ.
        stiffness = tau * model.b * np.hypot(p[0] + at(p[0], 0, -1), p[1] + at(p[1], -1, 0))
        frozen, d = stiffness.max(), np.vstack(grid.d)
        right = gamma * lam - grid.grad((frozen - stiffness) * kappa)
        lam = np.linalg.solve(gamma * np.eye(len(d)) + frozen * d @ d.T, right.ravel()).reshape(2, -1)

        for k in range(len(u)):
            p[:, k], lam[:, k] = _nearest_pair(p[:, k], lam[:, k], max(p[:, k] @ p[:, k], gamma))
        u = u_step(grid, term, u, grid.div(p), 1 / tau, 0.22, own.sweeps)
    return u


def _nearest_pair(x, y, gamma):
    theta = length(x)
    for _ in range(100):
        old, theta = theta, max(0, x @ unit(theta * x + gamma * y))
        if abs(theta - old) <= 1e-3:
            break
    mu = unit(theta * x + gamma * y)
    pairs = [(0 * x, y / max(1, length(y))), (theta * mu, mu)]
    return min(pairs, key=lambda pair: length(pair[0] - x) ** 2 + gamma * length(pair[1] - y) ** 2)


def ralm(grid, term, u, model, own, steps, name):
    a, b, r1, r2, r3 = own.lam * model.a, own.lam * model.b, own.r1, own.r2, own.r3
    p = np.zeros((2, len(u))) if name == "ralm" and np.isfinite(term.weight).all() else grid.grad(u)
    w = np.sqrt(length(p) ** 2 + model.eps)
    n, l1, l2, h, l3 = p / w, 0 * p, 0 * p, 0 * u, 0 * u
    for _ in range(steps):
        u = u_step(grid, term, u, grid.div(p + l2 / r2), r2 / own.lam, own.delta1 * r2, 1)
        point, penalty = r2 * grid.grad(u) - l2, r2
        if name == "lalm":
            point, penalty = point + r1 * w * n - l1, r2 + r1
        elif name == "lalmn":
            point, penalty = point + (r1 * n + l1) / w, r2 + r1 / w**2
        p = unit(point) * np.maximum(length(point) - (a + b * h**2), 0) / penalty
        w = np.sqrt(length(p) ** 2 + model.eps)
        pull, hold = (w * (r1 * p + l1), r1 * w**2) if name == "lalm" else (r1 * p / w - l1, r1)
        force = grid.grad(r3 * (h - grid.div(n)) + l3)
        n = (n + own.delta2 * (own.gamma * n + pull - force)) / (1 + own.delta2 * (own.gamma + hold))
        h = (r3 * grid.div(n) - l3) / (2 * b * length(p) + r3)
        l1 = l1 + r1 * (p - w * n if name == "lalm" else n - p / w)
        l2, l3 = l2 + r2 * (p - grid.grad(u)), l3 + r3 * (h - grid.div(n))
    return u
