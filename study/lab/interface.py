"""The lab's public functions, which name every setting of an experiment as a keyword."""

from ...core.base.numbers import Typed
from ...core.runs.worker_pool import Progress
from .mobility import DEFAULT_ALPHAS, Tracks, generate_tracks
from .sampling import Sample, generate_sample, generate_sums
from .streams import Streams, generate_streams


def sample(
    distribution: str = "exponential",
    *,
    count: Typed | None = None,
    seed: Typed | None = None,
    low: Typed | None = None,
    high: Typed | None = None,
    rate: Typed | None = None,
    k: Typed | None = None,
    p: Typed | None = None,
    second_rate: Typed | None = None,
    mean: Typed | None = None,
    sd: Typed | None = None,
    mu: Typed | None = None,
    sigma: Typed | None = None,
    shape: Typed | None = None,
    scale: Typed | None = None,
    minimum: Typed | None = None,
    n: Typed | None = None,
    progress: Progress | None = None,
) -> Sample:
    """Make values of a distribution from uniform random numbers, by its textbook method.

    Give only the parameters of the chosen distribution. Each has a default.

    Parameters
    ----------
    distribution : str, default "exponential"
        One of "uniform", "exponential", "erlang", "hyperexponential", "normal", "lognormal",
        "weibull", "pareto", "bernoulli", "binomial", "geometric" and "poisson".
    count : int, optional
        The size of the sample. The default is 10,000.
    seed : int, optional
        The same seed gives the same result. The default is 1.
    low, high : float, optional
        The ends of a uniform distribution.
    rate : float, optional
        The rate of an exponential distribution, of each phase of an Erlang distribution, or of the
        first branch of a hyperexponential distribution.
    k : int, optional
        The number of phases of an Erlang distribution.
    p : float, optional
        The probability of success in a Bernoulli, binomial or geometric distribution, or of the
        first branch of a hyperexponential distribution.
    second_rate : float, optional
        The rate of the second branch of a hyperexponential distribution.
    mean : float, optional
        The mean of a normal or a Poisson distribution.
    sd : float, optional
        The standard deviation of a normal distribution.
    mu, sigma : float, optional
        The mean and the standard deviation of the logarithm of a lognormal value.
    shape : float, optional
        The shape of a Weibull or a Pareto distribution.
    scale : float, optional
        The scale of a Weibull distribution.
    minimum : float, optional
        The smallest value of a Pareto distribution.
    n : int, optional
        The number of trials of a binomial distribution.
    progress : callable, optional
        Called often while the numbers are drawn. An exception raised in it stops the experiment.

    Returns
    -------
    Sample

    Raises
    ------
    InputError
        If the distribution is unknown, or a parameter is out of range or belongs to another one.

    Examples
    --------
    >>> from queuescope.study import sample
    >>> values = sample("exponential", rate=2).values
    >>> len(values), round(float(values.mean()), 1)
    (10000, 0.5)
    """
    return generate_sample(
        distribution,
        count=count,
        seed=seed,
        low=low,
        high=high,
        rate=rate,
        k=k,
        p=p,
        second_rate=second_rate,
        mean=mean,
        sd=sd,
        mu=mu,
        sigma=sigma,
        shape=shape,
        scale=scale,
        minimum=minimum,
        n=n,
        progress=progress,
    )


def sums(
    distribution: str = "uniform",
    *,
    terms: Typed | None = None,
    count: Typed | None = None,
    seed: Typed | None = None,
    low: Typed | None = None,
    high: Typed | None = None,
    rate: Typed | None = None,
    k: Typed | None = None,
    p: Typed | None = None,
    second_rate: Typed | None = None,
    mean: Typed | None = None,
    sd: Typed | None = None,
    mu: Typed | None = None,
    sigma: Typed | None = None,
    shape: Typed | None = None,
    scale: Typed | None = None,
    minimum: Typed | None = None,
    n: Typed | None = None,
    progress: Progress | None = None,
) -> Sample:
    """Draw sums of independent values, and compare them with the convolution and the normal.

    Parameters
    ----------
    distribution : str, default "uniform"
        The distribution of each term, as for `sample`.
    terms : int, optional
        The number of terms in each sum, at most 100. The default is 3.
    count : int, optional
        The number of sums. The default is 10,000.
    seed : int, optional
        The same seed gives the same result. The default is 1.
    low, high, rate, k, p, second_rate, mean, sd, mu, sigma, shape, scale, minimum, n : optional
        The parameters of the distribution, as for `sample`.
    progress : callable, optional
        Called often while the numbers are drawn. An exception raised in it stops the experiment.

    Returns
    -------
    Sample

    Raises
    ------
    InputError
        If the distribution is unknown, or a parameter is out of range or belongs to another one.

    Examples
    --------
    >>> from queuescope.study import sums
    >>> result = sums("uniform", terms=12, count=1000)
    >>> round(float(result.values.mean())), round(result.normal_distance, 3)
    (6, 0.002)
    """
    return generate_sums(
        distribution,
        terms=terms,
        count=count,
        seed=seed,
        low=low,
        high=high,
        rate=rate,
        k=k,
        p=p,
        second_rate=second_rate,
        mean=mean,
        sd=sd,
        mu=mu,
        sigma=sigma,
        shape=shape,
        scale=scale,
        minimum=minimum,
        n=n,
        progress=progress,
    )


def poisson_streams(
    *,
    rate: Typed | None = None,
    second_rate: Typed | None = None,
    share: Typed | None = None,
    window: Typed | None = None,
    count: Typed | None = None,
    seed: Typed | None = None,
    progress: Progress | None = None,
) -> Streams:
    """Merge two Poisson streams and split the result at random, and test all five streams.

    Parameters
    ----------
    rate, second_rate : float, optional
        The rates of the streams A and B. The defaults are 2 and 3.
    share : float, optional
        The probability with which each arrival of the merged stream is picked. The default is 0.3.
    window : float, optional
        The length of the windows of time in which arrivals are counted. The default is 1.
    count : int, optional
        The number of windows. The default is 5,000.
    seed : int, optional
        The same seed gives the same result. The default is 1.
    progress : callable, optional
        Called often while the numbers are drawn. An exception raised in it stops the experiment.

    Returns
    -------
    Streams

    Raises
    ------
    InputError
        If a setting is out of range, or the streams would have too many or too few arrivals.

    Examples
    --------
    >>> from queuescope.study import poisson_streams
    >>> result = poisson_streams(rate=1, second_rate=3, share=0.25, count=200)
    >>> {name: stream.rate for name, stream in result.streams.items()}
    {'A': 1.0, 'B': 3.0, 'merged': 4.0, 'picked': 1.0, 'rest': 3.0}
    """
    return generate_streams(
        rate=rate,
        second_rate=second_rate,
        share=share,
        window=window,
        count=count,
        seed=seed,
        progress=progress,
    )


def gauss_markov(
    alpha: object = DEFAULT_ALPHAS,
    *,
    speed: Typed | None = None,
    speed_sd: Typed | None = None,
    direction: Typed | None = None,
    direction_sd: Typed | None = None,
    steps: Typed | None = None,
    seed: Typed | None = None,
    progress: Progress | None = None,
) -> Tracks:
    """Generate a track of Gauss-Markov movement for each α, all from the same random numbers.

    Parameters
    ----------
    alpha : float, list of float or str, default "0; 0.75; 0.95; 1"
        Up to six values from 0 to 1. At 0 the steps are independent, and at 1 they are all equal.
    speed, speed_sd : float, optional
        The mean and the standard deviation of the distance per step. The defaults are 1 and 0.3.
    direction, direction_sd : float, optional
        The mean and the standard deviation of the direction, in degrees from the x axis. The
        defaults are 0 and 80.
    steps : int, optional
        The number of steps in each track. The default is 200.
    seed : int, optional
        The same seed gives the same result. The default is 1.
    progress : callable, optional
        Called often while the numbers are drawn. An exception raised in it stops the experiment.

    Returns
    -------
    Tracks

    Raises
    ------
    InputError
        If a setting is out of range.

    Examples
    --------
    >>> from queuescope.study import gauss_markov
    >>> straight = gauss_markov(1, speed=2, steps=10).tracks[0]
    >>> float(straight.x[-1]), float(straight.y[-1])
    (20.0, 0.0)
    """
    return generate_tracks(
        alpha,
        speed=speed,
        speed_sd=speed_sd,
        direction=direction,
        direction_sd=direction_sd,
        steps=steps,
        seed=seed,
        progress=progress,
    )
