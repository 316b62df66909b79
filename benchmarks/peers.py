"""The three-state Poisson HMM of yardsticks.py in NumPyro and in Stan, with the same priors.

`python peers.py numpyro|stan COUNTS.txt` prints the smallest bulk ESS per second of sampling. Stan's compilation is
left out, and NumPyro is timed on its second run. It needs arviz, and numpyro or pystan with setuptools; pystan loads
its models on Python 3.12, but not on 3.13.
"""

import sys
import time

import arviz as az
import numpy as np

CHAINS, TUNE, DRAWS = 4, 500, 1000
START = [1.0, 2.0, 3.0]
STAN = """
data { int T; row_vector[T] y; }
parameters { ordered[3] log_rate; array[3] simplex[3] transition; }
model {
  matrix[3, 3] rows_;
  matrix[3, T] emit;
  for (j in 1:3) {
    rows_[j] = transition[j]';
    emit[j] = y * log_rate[j] - exp(log_rate[j]);
  }
  log_rate ~ normal(log(mean(y)), 2);
  target += hmm_marginal(emit, rows_, rep_vector(1.0 / 3, 3));
}
"""


def run_stan(y):
    import stan

    program = stan.build(STAN, data={"T": len(y), "y": y.tolist()})
    began = time.perf_counter()
    fit = program.sample(num_chains=CHAINS, num_warmup=TUNE, num_samples=DRAWS, init=[{"log_rate": START}] * CHAINS)
    seconds = time.perf_counter() - began
    draws = np.vstack([fit["log_rate"], fit["transition"].reshape(9, -1)])
    return draws.reshape(12, DRAWS, CHAINS).transpose(0, 2, 1), seconds


def run_numpyro(y):
    import numpyro

    numpyro.set_host_device_count(CHAINS)
    numpyro.enable_x64()
    import jax
    import jax.numpy as jnp
    import numpyro.distributions as dist

    def model():
        log_rate = numpyro.sample("log_rate", dist.ImproperUniform(dist.constraints.ordered_vector, (), (3,)))
        numpyro.factor("prior", dist.Normal(np.log(y.mean()), 2).log_prob(log_rate).sum())
        transition = numpyro.sample("transition", dist.Dirichlet(jnp.ones((3, 3))))
        emit = y[:, None] * log_rate - jnp.exp(log_rate)
        peak = emit.max(1)

        def step(predicted, likelihood):
            joint = predicted * likelihood
            return (joint / joint.sum()) @ transition, joint.sum()

        _, scale = jax.lax.scan(step, jnp.ones(3) / 3, jnp.exp(emit - peak[:, None]))
        numpyro.factor("y", jnp.log(scale).sum() + peak.sum())

    start = numpyro.infer.init_to_value(values={"log_rate": jnp.array(START)})
    mcmc = numpyro.infer.MCMC(
        numpyro.infer.NUTS(model, init_strategy=start),
        num_warmup=TUNE, num_samples=DRAWS, num_chains=CHAINS, progress_bar=False,
    )  # fmt: skip
    jax.block_until_ready(mcmc.run(jax.random.PRNGKey(0)) or mcmc.get_samples())
    began = time.perf_counter()
    mcmc.run(jax.random.PRNGKey(1))
    samples = {name: np.asarray(x).reshape(CHAINS, DRAWS, -1) for name, x in mcmc.get_samples(True).items()}
    seconds = time.perf_counter() - began
    return np.concatenate([samples["log_rate"], samples["transition"]], 2).transpose(2, 0, 1), seconds


if __name__ == "__main__":
    draws, seconds = {"stan": run_stan, "numpyro": run_numpyro}[sys.argv[1]](np.loadtxt(sys.argv[2]))
    print(min(float(az.ess(x)) for x in draws) / seconds)
