/// The numbers that the other methods have beside those of tuning.hpp. None changes an estimate of the
/// default.
#pragma once

#include "pbce/base/tuning.hpp"

namespace pbce::tuning {

// Maximum likelihood

/// The tolerance of a maximum-likelihood result, which users compare with other optimisers.
constexpr double kFinalTolerance = 1e-11;
/// The steps that it may take.
constexpr int kFinalSteps = 150;

// The paper's estimator, with spatial smoothing

/// Spatial smoothing takes one subarray for each so many antennas, and so leaves two thirds of the
/// aperture...
constexpr Index kAntennasPerSubarray = 3;
/// ...but no more than so many, as each costs as much as a snapshot.
constexpr Index kMostSubarrays = 128;

// The conditional means. Those of the quadrature and the sampler trade time against the distance from the
// exact mean, and none changes what they converge to.

/// The paths' total power is taken as at least this times the scatter of the noise's total, as the power
/// beyond the noise can come out negative at low SNR.
constexpr double kLeastSignalScatter = 0.2;
/// A residual counts as error where it exceeds the noise by so many of its standard errors.
constexpr double kMisfitSigmas = 3;
/// The quadrature drops cells that are so many nats below the heaviest: 13 digits.
constexpr double kNegligibleNats = 30;
/// Its finest cells per beamwidth, under a prior with edges. The flat prior's integrand is smooth and
/// periodic, which suits the midpoint rule, and needs no such limit.
constexpr double kCellsPerBeam = 32;
/// Its finest cells' width, in standard deviations of the narrowest posterior that the data allows.
constexpr double kCellSigmas = 0.5;
/// Nodes of the integral over an unknown power...
constexpr Index kPowerNodes = 96;
/// ...which reach so many standard deviations to either side of the likelihood's peak...
constexpr double kPowerSigmas = 6;
/// ...and need not pass so many times the mean power, where the prior has fallen by as many nats.
constexpr double kPowerPriorReach = 25;
/// The sampler's sweeps at an effort of one.
constexpr double kSweeps = 280;
/// One sweep in so many is left out at the start. That is few, as it starts at the likelihood's maximum.
constexpr Index kSweepsPerBurnIn = 8;
/// The least SNR of a path at the start, from which a walk in its logarithm can recover.
constexpr double kLeastStartSnr = 0.02;
/// The strongest path's relative power at the start, inside the prior's limit of one.
constexpr Fraction kStartRelativePower = 0.8;
/// A frequency's steps are up to so many of its standard errors, drawn anew each time, as the posterior is
/// wider than that at low SNR.
constexpr double kLongestFrequencyWalk = 8;
/// Steps of all frequencies together are up to so many standard errors.
constexpr double kLongestJointWalk = 3;
/// Steps in a power's logarithm are from so many of its standard errors, 1 / sqrt(T) each...
constexpr double kShortestPowerWalk = 1.5;
/// ...up to this, which suits a path that the data hardly shows.
constexpr double kLongestPowerWalk = 3;
/// The moves of a power that draw it from the prior instead.
constexpr Fraction kFreshPowerFraction = 0.25;
/// Sweeps for each table of a path's jumps, which costs several sweeps...
constexpr Index kSweepsPerJump = 7;
/// ...and the same where every path is beyond doubt, so that the posterior has one mode.
constexpr Index kSweepsPerJumpClear = 32;
/// A path is beyond doubt above twice the threshold for so many false alarms. Only its exponent matters.
constexpr Fraction kClearFalseAlarms = 1e-9;
/// Jumps drawn from each table.
constexpr int kJumps = 4;
/// Sweeps for each table in which all paths are also drawn from the prior, to reach its other regions.
constexpr Index kFreshDraws = 3;
/// The jumps that ignore the prior, which the scan's points sample coarsely...
constexpr Fraction kJumpsByLikelihood = 0.25;
/// ...and those that are uniform, so that a path can leave a cell that the table underrates.
constexpr Fraction kJumpsUniform = 0.05;
/// The table does not ask the prior about points so many nats below the likeliest.
constexpr double kJumpNegligibleNats = 15;

// Learning a site: its paths. These and all below were set on the base stations of both traced sites, the
// Intel and Atheros captures, the paper's model and simulated slots. docs/learning.md has the equations, and
// the figures are from the inputs of --learned.

/// The items of pure noise in which the default method finds a path.
constexpr Fraction kFalseAlarms = 0.015;
/// The steps in which data is taken back through an operator, to fill in what is not observed. Orthogonal
/// beams need one, and more would raise the noise where beams are much alike.
constexpr int kRestoringSteps = 8;
/// The paths that a site has shown are spread over this many beamwidths...
constexpr double kSiteKernelWidth = 1;
/// ...and at least this part of new ones is expected anywhere at all.
constexpr Fraction kLeastNewPlaces = 0.1;
/// The default method's prices suit a site at which this part of the captures with so many paths has
/// another. Where fewer have, a further path is dearer, and fewer weak ones are expected.
constexpr Fraction kUsualFurtherPath = 0.1;

// Learning a site: its covariances

/// The most dimensions of the basis in which covariances are learnt. The time grows as their cube.
constexpr Index kSiteDimensions = 64;
/// A direction joins the basis if held-out captures have this part of the training ones' energy along it.
constexpr Fraction kLeastConfirmed = 0.4;
/// The most components of the mixture.
constexpr Index kSiteComponents = 32;
/// The most points of a component's spectrum, for each dimension of the basis.
constexpr Index kSitePointsPerDimension = 12;
/// One capture in so many is held out, to choose the number of components and the trust.
constexpr Index kHeldOutEvery = 4;
/// Iterations of expectation-maximisation after each split. The first component has twice as many, and the
/// last fit half.
constexpr int kSiteIterations = 4;
/// A component is split only if it has this many snapshots.
constexpr double kLeastToSplit = 24;
/// A point of a spectrum gains power only from what exceeds the model by this many standard errors.
constexpr double kSpectrumPenalty = 1;
/// Power below this many standard errors of a covariance cannot be told from noise. Patterns are not sought
/// in such directions, and the noise level is read from them.
constexpr double kQuietErrors = 2;

// Learning a site: noise and trust

/// Captures share a noise level if the variance of its logarithm is within this many times what their
/// degrees of freedom explain. Channel that passes for noise adds about as much again as those.
constexpr double kSharedNoiseVariance = 3;
/// A capture keeps its own level if that is this many standard deviations from the others'.
constexpr double kNoiseOutlier = 3.5;
/// The mixture's reading of the noise speaks for a single capture if it rests on this part of its values.
constexpr Fraction kLeastQuietShare = 0.25;
/// An estimate that is told the level takes about this part of pure noise for weak paths.
constexpr Fraction kToldAllowance = 0.03;
/// On a small array it takes far more, so its reading may not fall below this part of the others.
constexpr Fraction kLeastOfBound = 0.93;
/// The most captures of pure noise that get a path, or a flag.
constexpr Fraction kChanceShare = 0.04;
/// A shared level above this part of the captures' power may as well be a white channel.
constexpr Fraction kAllNoise = 0.95;
/// The noise that a trial adds to a capture, against its own. Less is truer to the SNR, and gives a noisier
/// verdict.
constexpr Fraction kTrialNoise = 0.2;
/// Trials raise the trust only if they show a gain of this many standard errors.
constexpr double kTrustErrors = 2;
/// From this many captures on, the prior on paths is trusted unless trials speak against it.
constexpr Index kCapturesForPathPrior = 200;
/// The standard deviation of a weight before any trial, which decides how fast trials lower it.
constexpr double kTrustPrior = 0.4;
/// A batch is from another site if the site's prior makes a capture's paths dearer by this many nats, on
/// average. False alarms cost less.
constexpr double kFalseAlarmNats = 0.25;
/// The highest weight that trials on the observed values can vouch for in the gaps.
constexpr Fraction kSurestWeight = 0.95;
/// A capture that the mixture seems to estimate worse than the default, by this many noise variances, gets
/// half of its weight. That allows for chance, once trials have shown that the mixture suits the batch.
constexpr double kMisfitAllowed = 12;
/// So many more divide the odds by e.
constexpr double kMisfitScale = 3;

}  // namespace pbce::tuning
