/// Every number that was chosen and not derived, and that can change an estimate. Numbers that only decide
/// the speed or guard against rounding stand beside their code.
///
/// The default method's were set together, one value for all, on the paper's model, two ray-traced sites, the
/// 3GPP channels CDL-A, C and D, captures of two Wi-Fi cards, and simulated lines, clusters and pilots.
/// docs/method.md has the equations that they enter, and defines the words. There, T is the number of
/// snapshots, and the excess of a detection statistic is the statistic less T, its mean on noise.
/// Log-likelihoods are in nats.
///
/// The three figures behind a number are the most that halving or doubling it changes, in dB: the NMSE on the
/// accuracy benchmark's channels, the NMSE on any input, and `error_var` on any input. They are from
/// bench/sensitivity.py with the measured data, whose other inputs are built to be hard. A zero is under
/// 0.005 dB, as for a tolerance, a limit that those inputs do not reach, or a number that decides only a flag
/// or the list of paths. Numbers that act only on manifolds were set, and are measured, on the inputs of its
/// --off-lattice; all others on lattices.
#pragma once

#include "pbce/base/types.hpp"

namespace pbce::tuning {

/// A number between 0 and 1.
using Fraction = double;

// The scan

/// Scan points per beamwidth on one axis. A peak halfway between two points loses 0.2 dB.
constexpr double kOversamplingOneAxis = 4;  // 0.07, 0.71, 4.7
/// The same on each of two axes, where the cost grows as its power: 0.4 dB an axis.
constexpr double kOversampling = 3;  // 0.19, 0.57, 0.43
/// The same on a lattice of three or four: 0.6 dB. Against 3, that adds 0.02 dB to a slot's error.
constexpr double kOversamplingManyAxes = 2.5;  // 0, 1.0, 0.59
/// The same where such a grid is large, and its scan takes most of the time and memory: 0.9 dB.
constexpr double kOversamplingLargeGrid = 2;  // 0, 0.06, 0.49
/// The same on a manifold whose scan has more than the affordable points for each observed value: 0.6 dB.
constexpr double kOversamplingFewValues = 2.5;  // 0.75, 0.75, 0.48
/// A grid is large if its scan would have more points than this, which is 4 MB for each snapshot.
constexpr double kLargeGridPoints = 262144;  // 0, 0.05, 0.13
/// A scan with more points than this, 256 MB for each array over them, is thinned to that many.
constexpr double kHugeGridPoints = 33554432;  // 0, 0, 0
/// It keeps at least these points per beamwidth: 1.6 dB an axis.
constexpr double kLeastOversampling = 1.5;  // 0, 0, 0
/// The points that a scan may always have, which take about a millisecond. Windows are widened up to that,
/// so that they show strong paths outside the ranges.
constexpr double kAffordablePoints = 16384;  // 0, 0, 0
/// The same for each entry of the observed subgrid: as many as a large grid of four axes has.
constexpr double kAffordablePointsPerEntry = 16;  // 0, 0, 0
/// Whole periods are scanned unless they have this many times the affordable points, as they show any path.
constexpr double kWindowSaving = 4;  // 0, 0, 0
/// The least margin on each side of a window's range, in beamwidths. A convolution over the scan wraps round
/// at the window's ends, and must not reach the range from there.
constexpr double kWindowMarginBeams = 16;  // 0, 0, 0
/// The same as a part of the range, so that the noise shows alone on a third of the window.
constexpr double kWindowMargin = 0.25;  // 0, 0, 0
/// A window may grow by this factor to hold zero, where static paths and a receiver's offset lie.
constexpr double kWindowGrowthForZero = 2;  // 0, 0, 0

// The scan of a manifold. Its vectors are approximate on lines in the near field, and under beam squint.

/// A line is cut into subarrays on which the wavefront bends by at most so many radians, as a root mean
/// square. That costs a path at most 2% of its power on the scan.
constexpr double kSubarrayBend = 0.15;  // 0.04, 0.04, 0.03
/// Each subarray's spectrum has so many points per beamwidth, of which the nearest is taken: 1.3% at most.
constexpr double kSubarrayOversampling = 8;  // 0.03, 0.03, 0.04
/// Tones share an array's vectors if that turns no entry by more radians than this: 1% at most.
constexpr double kSubbandPhase = 0.3;  // 0.07, 0.07, 0.05
/// The least visibility. A direction that is seen 60 dB worse than the mean counts as not seen at all.
constexpr double kLeastVisibility = 1e-6;  // 0, 0, 0
/// The paths that are scanned in planning, to measure the cells and to look for irregular lobes.
constexpr Index kProbes = 12;  // 0.01, 0.02, 0.04

// Snapshots

/// Many snapshots are replaced by a root of their covariance on up to so many entries, which takes 0.1 s.
constexpr Index kMostSummarisedEntries = 512;  // 0, 0, 0
/// The noise's correlation is measured on at least so many snapshots. Among fewer, what paths leave of a
/// slowly fading channel would pass for it.
constexpr Index kLeastSnapshotsForRun = 32;  // 0, 0, 0
/// It is measured on at most so many, which bounds the time...
constexpr Index kMostSnapshotsForRun = 8192;  // 0, 0, 0
/// ...and at no more than one lag for each so many, as longer lags are measured poorly.
constexpr Index kSnapshotsPerLag = 8;  // 0, 0, 0
/// A lag counts if its squared correlation is so many times that of chance, as it is once in 150 times...
constexpr double kLagSignificance = 5;  // 0, 0, 0
/// ...and above this, which ends the sum on long captures.
constexpr Fraction kLeastCorrelation = 0.003;  // 0, 0, 0
/// A run shorter than this changes the standard errors by under 5%, and is not worth a second search.
constexpr double kLeastRun = 1.1;  // 0, 0, 0

// Refining a fit

/// The least noise variance that is ever assumed, against data of unit power. The likelihood is a difference
/// of sums of squares, whose rounding would pass for paths below this.
constexpr double kNoiseFloor = 1e-13;  // 0, 0, 0.01
/// A fit takes its sums from the data's spectra while their error is worth fewer nats than this.
constexpr double kMostInterpolationNats = 0.01;  // 0, 0, 0
/// Refining stops once a step promises fewer nats. A frequency is then within a third of its standard error.
constexpr double kRefineTolerance = 0.05;  // 0.04, 1.2, 0.33
/// The steps of one refinement. Paths within a beamwidth converge slowly, and the next round goes on anyway.
constexpr int kRefineSteps = 20;  // 0, 0.39, 2.9
/// The tolerance of a maximum-likelihood result, which users compare with other optimisers.
constexpr double kFinalTolerance = 1e-11;  // 0, 0, 0
/// The steps that it may take.
constexpr int kFinalSteps = 150;  // 0, 0.03, 0.03
/// The least power of a path, against the noise. MacKay's update could never raise a power of zero.
constexpr double kLeastPathSnr = 1e-6;  // 0, 0, 0
/// Levenberg-Marquardt damping at the start: next to none, as the scan starts a path near its optimum.
constexpr double kFirstDamping = 1e-4;  // 0, 0.03, 0.02
/// The damping is divided by this after a good step, and multiplied after a bad one, as is usual.
constexpr double kDampingFactor = 10;  // 0.03, 0.21, 2.6
/// The least damping after a bad step. Less would try nearly the same step again.
constexpr double kDampingAfterFailure = 0.03;  // 0.03, 0.10, 0.19
/// Bad steps in a row before giving up. By then the step is hundreds of times shorter.
constexpr int kDampingAttempts = 6;  // 0.02, 0.02, 2.3
/// The longest step of a frequency, times the standard deviation of the axis's indices. One is about half a
/// beamwidth, beyond which the likelihood is not quadratic.
constexpr double kLongestStep = 1;  // 0.03, 0.04, 0.07
/// A power trades off against the other parameters if not knowing them multiplies its variance by this. Fits
/// with no such power are left as they are, which saves time.
constexpr double kCoupledInflation = 2;  // 0, 0.08, 0.03
/// The precision of a prior on the logarithm of each power and of the noise. It is next to nothing, and keeps
/// their covariance finite where paths coincide.
constexpr double kLogPowerPrecision = 0.01;  // 0, 0, 0
/// A joint step leaves at least this much of a power or of the noise. A full step could make them negative.
constexpr Fraction kLeastVarianceFactor = 0.1;  // 0, 0.01, 0
/// The plain rounds that a joint step is given before it counts as bad. With none, three times as many fits
/// of close paths keep a path too many.
constexpr int kCorrectorSteps = 2;  // 0, 0.03, 0.05
/// A path is held at the edge of its range while the data puts it within so many standard errors of it.
constexpr double kEdgeSigmas = 5;  // 0, 0.19, 0.12
/// The least degrees of freedom that a residual is given, in complex values: one real one.
constexpr double kLeastResidualDof = 0.5;  // 0, 0.14, 0.15
/// The least unexplained fraction. Next to a strong path it is rounding, as is the residual that it divides.
constexpr double kLeastUnexplained = 1e-4;  // 0, 0, 0.01

// The prior on where a further path lies

/// The half width of a cluster, in beamwidths. Scatterers are extended, so their paths arrive close together.
constexpr double kClusterWidth = 2;  // 0.19, 2.7, 9.3
/// The paths that lie in another's cluster, once there are many. The rest bounds the loss on a lone path.
constexpr Fraction kClusteredFraction = 0.85;  // 0.06, 0.42, 3.8
/// The number of detected paths at which half of that is believed: one path says little of clustering.
constexpr double kClusterOnset = 0.5;  // 0.10, 0.32, 3.8
/// The weight of clusters that hold on all axes at once. The rest treats each axis apart, as a wall gives
/// paths of many angles and one delay.
constexpr Fraction kJointFraction = 0.5;  // 0, 0.01, 0.02

// Candidates for new paths

/// Peaks taken from one scan. More of them save scans, and make each refinement dearer.
constexpr Index kMostCandidates = 8;  // 0.01, 0.21, 0.16
/// The search divides by the unexplained fraction on scans of up to so many points, where that is cheap...
constexpr Index kCheapScanPoints = 2048;  // 0, 0.45, 0.51
/// ...and on any scan while there are no more paths for each snapshot than this, as it costs a scan a path.
/// With few snapshots, a path that hides beside another leaves a peak even without it.
constexpr double kCheapPathsPerSnapshot = 2;  // 0.01, 0.10, 0.23
/// A candidate needs this much of the highest peak's excess: four times the sidelobes of a uniform axis.
constexpr Fraction kCandidateFloor = 0.2;  // 0.01, 0.10, 0.03
/// One that may well be noise needs this much, as the prior could not lift a lower one to the top...
constexpr Fraction kMarginalCandidateFloor = 0.4;  // 0.01, 0.22, 0.29
/// ...where "may well be noise" is an excess of under so many standard deviations, sqrt(T) each.
constexpr double kClearPeakSigmas = 5;  // 0, 0.04, 0.16
/// The least SNR at which a candidate starts, so that its power is positive. Only a path that is forced by a
/// given count can be so weak.
constexpr double kLeastCandidateSnr = 1e-3;  // 0, 0.02, 0.05
/// Candidates after the first join the same round if their excess is so many times the threshold's, which
/// noise never gives...
constexpr double kClearCandidate = 2;  // 0.04, 0.52, 0.85
/// ...and if no more than this of their statistic can be the sidelobes of better ones.
constexpr Fraction kMostSidelobeLeakage = 0.1;  // 0.01, 0.11, 0.08
/// A peak outside the ranges is no candidate if a frequency inside explains this much of it.
constexpr Fraction kExplainedInside = 0.5;  // 0, 0, 0
/// A peak's background is the mean within so many beamwidths. Fewer would measure it too roughly.
constexpr double kBackgroundReach = 16;  // 0, 0.28, 0.51

// The score

/// The items of pure noise in which a path is found. The aim is under 5% also on small arrays, where the
/// estimated noise level adds some.
constexpr Fraction kFalseAlarms = 0.015;  // 0.74, 2.3, 5.0
/// A path counts half as a peer of one that is so many times weaker. A few strong paths do not make a
/// marginal one likelier, and many like ones do.
constexpr double kPeerPowerRatio = 8;  // 0.16, 0.33, 2.5
/// What each peer adds to the false alarms that a path is allowed. One would hold their fraction exactly; a
/// little more makes up for the location prior, which is low between evenly spread paths.
constexpr double kPeerWeight = 1.3;  // 0.53, 1.6, 5.5
/// Peers count half on a grid with so many entries for each path. If all of them were at the threshold, they
/// would raise the noise level by a tenth.
constexpr double kRoomyEntriesPerPath = 100;  // 0.02, 0.23, 0.05
/// No path is cheaper than this, however much the prior expects it.
constexpr double kLeastPrice = 1;  // 0, 0, 0
/// A path outside the ranges costs so many nats more than a first one inside, so that noise gives none.
constexpr double kOutsideNats = 7;  // 0, 0.31, 0.07

// Growing a fit

/// The default of `max_paths`. It bounds the time, which grows as the cube of the number of paths.
constexpr Index kMostPaths = 256;  // 0, 0, 0
/// So many paths may go to describing diffuse power, which at high SNR they do better than its filter.
constexpr Index kPathsForDiffusePower = 64;  // 0, 4.5, 5.8
/// How much a peak's excess can grow when it leaves the scan's points and its neighbours are refitted. One
/// that would fail even then is not refined, which saves the last round.
constexpr double kRefinementGrowth = 1.8;  // 0.15, 0.77, 0.70
/// A peak so many beamwidths from every path grows less, as they hardly move for it...
constexpr double kAloneBeams = 3;  // 0, 0.14, 0.04
/// ...by at most this, from the top that its neighbouring points suggest.
constexpr double kLoneGrowth = 1.1;  // 0.15, 0.96, 0.42
/// A round that looks for hidden paths adds this many for each that the fit has, and one more. Whole groups
/// also get out of local optima that single paths stay in.
constexpr Fraction kLookAheadFraction = 0.2;  // 0.02, 0.39, 0.38
/// Off the lattice, that ends once the fit is so many nats behind the best...
constexpr double kHopelessNats = 4;  // 0, 2.3, 1.4
/// ...and so many more for each path that it is ahead. With these, as many equal paths are found through 24
/// and 96 beams as with no such end.
constexpr double kHopelessNatsPerPath = 2;  // 0, 2.3, 1.4
/// A peak that misses its price by fewer nats suggests hidden paths. Those of noise miss it by about four...
constexpr double kNearMissNats = 2.25;  // 0.05, 0.15, 6.2
/// ...if it has this much of the residual, and so could lower the noise level.
constexpr Fraction kNearMissFraction = 0.03;  // 0.01, 0.50, 1.1
/// Hidden paths give at least about this peakiness on a large grid, times sqrt(T). A path in every other cell
/// gives 1.3.
constexpr double kHiddenPeakiness = 1.05;  // 0.04, 0.54, 3.9
/// On a small grid, so many standard errors are allowed for the paths' own scatter...
constexpr double kHiddenPathSigmas = 2;  // 0.05, 0.15, 3.9
/// ...and so many for that of the measure, and for what fitting has taken from it. With 64 entries and one
/// snapshot, noise then goes on in about one item of six.
constexpr double kPeakinessSigmas = 4.9;  // 0.05, 1.4, 3.9
/// A path is pruned when it falls so many nats short of its price. Pruning it at the price itself would have
/// it found and dropped by turns.
constexpr double kPruneHysteresis = 1;  // 0.01, 0.01, 0.05
/// Paths with more than this squared correlation are not pruned at the same time: that of a first sidelobe.
constexpr Fraction kNeighbourOverlap = 0.02;  // 0, 0.02, 0.07
/// Two paths whose steering vectors have this squared correlation are tried as one at once. They are then a
/// fiftieth of a beamwidth apart. Twins tend to converge on one frequency, so the value hardly matters;
/// without the test, data that has no noise now and then keeps a path twice.
constexpr Fraction kTwinOverlap = 0.999;  // 0, 0, 0
/// When the given number of paths is reached: how often a further peak is offered a place...
constexpr int kSwapRounds = 3;  // 0, 0, 0
/// ...how many of the weakest paths are tried for it each time...
constexpr int kSwapAttempts = 3;  // 0, 0.07, 0.07
/// ...and the nats that a round must gain for there to be another.
constexpr double kSwapLeastNats = 1;  // 0, 0, 0

// Quasi-grating lobes

/// A sidelobe of at least this power can be taken for the main lobe. Every other tone across a null gives
/// 0.52.
constexpr Fraction kQuasiLobeHeight = 0.4;  // 0.26, 0.26, 0.07
/// In the search of the home zone, a peak elsewhere counts this much. It is then taken only once the home
/// zone can do little about it.
constexpr Fraction kRemotePreference = 0.05;  // 0, 0.03, 0.13
/// A rival of the home zone's fit is given up at twice its number of paths, and so many more.
constexpr Index kSparePathsOfRival = 4;  // 0, 0, 0
/// The most quasi-grating lobes, highest first. Each costs a correlation for each path and round.
constexpr Index kMostQuasiLobes = 32;  // 0, 0.07, 0.16
/// Where the data cannot choose between lobes, a Student's t prior of this width in radians favours the one
/// near zero: pilots are spaced so that delays and Doppler shifts are small.
constexpr double kNearZeroWidth = kPi / 16;  // 0, 0.45, 0.50
/// Its exponent: that of two degrees of freedom, a heavy tail.
constexpr double kNearZeroExponent = 1.5;  // 0.06, 0.45, 0.54
/// The most nats that it may put between two lobes, so that clear data overrules it.
constexpr double kNearZeroNats = 4;  // 0.06, 3.3, 2.2
/// The nats that a path must gain to change its lobe, so that it does not hop between equal ones.
constexpr double kLobeHysteresis = 0.1;  // 0, 0.04, 0.08
/// A path is flagged if the data favours its lobe over another by fewer nats: odds of twenty to one.
constexpr double kAmbiguousNats = 3;  // 0, 0, 0.07
/// An irregular lobe is tried if it shows this high on the scan. A path at the threshold loses about those
/// nats on it, and a stronger one more.
constexpr Fraction kIrregularLobeHeight = 0.6;  // 0, 0, 0.19
/// The most of them for one path. Each costs a climb in each round.
constexpr Index kMostIrregularLobes = 8;  // 0, 0, 0
/// A peak is a lobe of its own if the beam falls below this much of its height on the way to the main lobe.
constexpr Fraction kValleyDepth = 0.9;  // 0, 0, 0

// Rivals, behind beams and where lobes are irregular

/// A path is doubted if the others' sidelobes bring it this much of all paths' power. Each counts with its
/// own power or that path's, whichever is less.
constexpr double kLeastExposure = 0.002;  // 1.6, 1.6, 1.0
/// The same behind beams whose sidelobes are too low to count as lobes, where few searches go wrong.
constexpr double kLeastExposureWithoutLobes = 0.02;  // 0.42, 0.42, 4.0
/// The paths whose squared correlation with it is at least this are taken out with it.
constexpr Fraction kGroupOverlap = 0.05;  // 1.3, 1.3, 3.8
/// Such a group is grown again from so many peaks...
constexpr Index kStartsOfGroup = 3;  // 1.4, 1.4, 1.2
/// ...and no further group is begun after so many growths.
constexpr Index kMostRegrowths = 16;  // 0, 0.08, 0.14
/// Two places are the same within so many beamwidths.
constexpr double kSamePlaceBeams = 0.3;  // 0.07, 0.13, 0.20
/// A rival's log odds are divided by this, as paths too weak to be fitted favour one fit or another by
/// chance...
constexpr double kRivalTemperature = 2.5;  // 0.13, 0.21, 0
/// ...and by this for the error, where each rival also stands for the many that were not found.
constexpr double kRivalErrorTemperature = 4;  // 0, 0, 2.5
/// An item is flagged if its rivals, and paths that saturate its beams, make more than this part of its
/// error.
constexpr Fraction kFlaggedRivalError = 0.67;  // 0, 0, 0

// The residual's spectrum. Widths are in beamwidths.

/// The main-lobe kernel falls from one to zero over this last part of a beamwidth. Frequencies closer than
/// that explain the same peak.
constexpr Fraction kMainLobeTaper = 0.4;  // 0.03, 0.07, 0.13
/// Fitting a frequency takes noise out of the residual within about this distance of its path...
constexpr double kFitLossWidth = 1.2;  // 0.14, 0.44, 0.88
/// ...and none beyond this, where the kernel is down to 2.5%.
constexpr double kFitLossReach = 3;  // 0.03, 0.97, 1.1
/// The most of the noise at a point that this is taken to remove, which bounds the correction at 3 dB.
constexpr Fraction kMostFitLoss = 0.5;  // 0.07, 0.93, 2.8
/// The reference cells of a point reach this far, where a cluster's density is down to 4%.
constexpr double kReferenceReach = 10;  // 0.04, 0.13, 9.2
/// Its guard cells, which are in its main lobe and so have much the same noise, reach this far.
constexpr double kGuardReach = 0.8;  // 0.11, 51, 12

// Busy and quiet rows. Distances are in beamwidths along the longest axis.

/// A smaller scan is quick as it is, and is never narrowed.
constexpr Index kLeastPointsToNarrow = 8192;  // 0.02, 0.02, 0.17
/// Nor is one narrowed to more than this of its rows.
constexpr Fraction kMostBusyRows = 0.75;  // 0, 0, 0
/// The search starts on the rows whose energy is so many standard errors above the median.
constexpr double kHeadStartSigmas = 4;  // 0, 0.02, 0.03
/// Its rounds are refined only to so many nats, as the next one moves the paths again.
constexpr double kHeadStartTolerance = 1;  // 0, 0.03, 0.11
/// The search's last scan serves to choose the rows if the residual's energy has since changed by no more
/// than so many of its standard errors.
constexpr double kSameResidualSigmas = 0.25;  // 0, 0, 0
/// The rows so near a detected path are busy, as weak ones gather there...
constexpr double kBusyPathReach = 5;  // 0, 0.03, 0.11
/// ...and so near any other busy row, which covers a main lobe and its first sidelobe.
constexpr double kBusyMargin = 2;  // 0, 0.01, 0.03
/// A peak makes its row busy if noise gives no more than so many as high. Lower ones are hardly ever paths.
constexpr double kBusyNoisePeaks = 2;  // 0, 0.03, 0.08
/// Diffuse power shows in the mean over the rows within this distance...
constexpr double kQuietMeanReach = 4;  // 0, 0.02, 0.04
/// ...where that is so many standard errors above the noise.
constexpr double kBusyRowSigmas = 2.5;  // 0, 0.11, 0.16
/// No row is left out unless such a mean holds so many values. With fewer, it shows little but chance.
constexpr double kLeastDofInMean = 25;  // 0, 0, 0
/// The nats beyond chance by which one direction of the quiet rows may stand out of the others.
constexpr double kLevelColumnNats = 3;  // 0, 0, 0
/// The quiet rows are also cut into so many stretches...
constexpr Index kQuietStretches = 8;  // 0, 0, 0.01
/// ...whose means may differ by so many nats each. Noise gives 0.44, and more than this once in a hundred
/// times.
constexpr double kLevelStretchNats = 1.15;  // 0, 0, 0.14

// The diffuse spectrum

/// A residual of less than this mean power, against the noise variance, is rounding and gets no spectrum.
constexpr double kLeastResidualLevel = 1e-3;  // 0, 0, 0
/// Fisher scoring stops once a step changes the likelihood by fewer nats...
constexpr double kDiffuseTolerance = 0.5;  // 0, 0.01, 1.6
/// ...or after so many steps, which a spectrum that is 50 dB above the noise needs.
constexpr int kDiffuseRounds = 10;  // 0, 0, 0
/// Sweeps of coordinate descent in each. The shapes are much alike, so it converges slowly; it is cheap.
constexpr int kRegressionSweeps = 30;  // 0, 0.02, 0.65
/// The most that one step may divide the noise level by, which keeps it positive.
constexpr double kMostNoiseDrop = 10;  // 0.01, 0.15, 2.3
/// The fit is given up if its first step changes the likelihood by fewer nats, as it does on sparse channels.
constexpr double kDiffuseScreenNats = 1.5;  // 0.01, 0.01, 0.07
/// The nats at which a diffuse part has even odds. Fewer let noise through on sparse channels. Each pair of
/// neighbours counts twice in this likelihood, so it is about 3.5 nats for four shapes. A residual needs
/// as many to count as more than a given noise.
constexpr double kDiffuseNats = 7;  // 0.71, 1.4, 0.52
/// White channel power can be told from noise if the ranges cover less than this of the scan.
constexpr Fraction kMostSearchedFraction = 0.8;  // 0, 0.07, 0.09
/// The shape that tells the quietest part of the spectrum from the rest levels off at this times the mean.
constexpr double kFloorShapeCap = 0.5;  // 0.04, 0.07, 9.1
/// Diffuse power below so many standard deviations of the periodogram is left to the weak paths, which
/// describe it better.
constexpr double kFaintSigmas = 1.5;  // 0.01, 0.13, 0.28
/// White power up to about this times a given noise variance is more likely an error in that figure than
/// channel. It is not kept...
constexpr double kNoiseError = 0.5;  // 0.07, 1.6, 0.53
/// ...but counts as error, as far as it exceeds so many standard errors of the residual's mean.
constexpr double kWhitePowerSigmas = 2;  // 0, 0, 1.4
/// The noise level is not trusted if the spectrum's sidelobes are expected to make this much of it. They come
/// from a few entries at the grid's edges, and are three times their mean in one item of twenty.
constexpr Fraction kMostLeakage = 0.3;  // 0, 0, 0
/// Solving for the diffuse part's mean stops once a step gains fewer nats in each snapshot...
constexpr double kDiffuseMeanTolerance = 0.05;  // 0, 0, 0
/// ...or after so many steps, each of which costs two scans.
constexpr int kDiffuseMeanSteps = 40;  // 0, 0, 0

// The Kronecker model

/// It is tried once so many paths have been found. Fewer describe a cluster about as well...
constexpr Index kPathsBeforeKronecker = 12;  // 0, 1.0, 0.76
/// ...and only if their median has this much of the data's energy, as the many like paths of a cluster do.
constexpr Fraction kLeastMedianShare = 0.004;  // 0, 0, 0
/// The longest axis, in steps. The cost grows as its cube, and here is about that of 64 paths.
constexpr Index kLongestKroneckerAxis = 160;  // 0, 0, 0
/// The spectra start at no less than this times the noise. A higher floor takes noise for channel.
constexpr Fraction kKroneckerFloor = 0.002;  // 0, 0.02, 0.06
/// Their logarithms are smoothed over so many beamwidths to either side.
constexpr double kKroneckerSmoothing = 1;  // 0, 1.1, 0.96
/// Updates of the spectra.
constexpr int kKroneckerRounds = 4;  // 0, 0.29, 0.53
/// The model is taken if its peakiness is below this. Diffuse clusters mostly give under 0.2, and ray-traced
/// and CDL channels over 0.5.
constexpr double kMostKroneckerPeakiness = 0.35;  // 0, 0, 0
/// It is also taken up to this...
constexpr double kMostRidgePeakiness = 1;  // 0, 0.14, 0.28
/// ...if no more than this is left without the ridges. Clusters then give under 0.12, and CDL channels over
/// 0.24.
constexpr double kMostPeakinessWithoutRidges = 0.17;  // 0, 0, 0
/// A ridge is told from a path only if it runs through so many values.
constexpr Index kLeastValuesForRidge = 12;  // 0, 0.11, 0.59

// Weak paths

/// The SNRs over which a weak path's likelihood is averaged: their number...
constexpr int kSnrNodes = 6;  // 0.40, 2.7, 2.6
/// ...the lowest, in units of 1 / sqrt(T), of which a path needs about one to show at all...
constexpr double kLowestSnrNode = 0.4;  // 0.06, 0.17, 0.19
/// ...and the ratio of neighbours. The likelihood is broader than that, and the last is past the threshold.
constexpr double kSnrNodeRatio = 2.5;  // 0.65, 2.5, 3.0
/// The excess, in units of sqrt(T), at which a path is detected on a typical grid.
constexpr double kDetectableExcess = 10;  // 0.17, 0.17, 0.50
/// The excess, in those units, at which a path counts half as near the threshold.
constexpr double kMarginalExcess = 200;  // 0.02, 0.04, 0.32
/// The weak paths that are expected when none is detected: the whole channel is then below the threshold.
constexpr double kWeakCountWithoutPaths = 5;  // 0.41, 2.2, 1.8
/// Otherwise, those expected for each detected path and one more...
constexpr double kWeakPerPath = 2.5;  // 0.62, 0.62, 1.1
/// ...counting at most so many detected ones...
constexpr Index kCountedPaths = 3;  // 0.08, 0.12, 0.35
/// ...and halved when the strongest is so many octaves above the threshold. Few paths over a wide range of
/// power mean a simple channel.
constexpr double kSimpleChannelOctaves = 3;  // 0.44, 0.44, 1.1
/// Each further path near the threshold promises this many below it, and one more for each axis.
constexpr double kWeakPerMarginalPath = 2;  // 0.09, 0.13, 0.56
/// The expected number is halved when the gap from the threshold to the weakest detected path, in units of
/// the threshold's excess, times the number of other paths, is this.
constexpr double kTellingGap = 50;  // 0.03, 0.09, 0.26
/// It grows by this times the part of the grid's dimensions that an operator leaves out.
constexpr double kWeakBehindBeams = 1.5;  // 0.13, 0.13, 0.68
/// The SNR with which each of them counts in the others' sidelobes, in units of 1 / sqrt(T).
constexpr double kWeakPathSnr = 1.5;  // 0.07, 0.07, 0.62
/// One that is weak only because its place is dim has at most about this part of the detected paths' power.
constexpr Fraction kStrongestWeakPath = 0.25;  // 0, 0.02, 0.26
/// The expected number weighs as much as so many observed paths, when the data updates it.
constexpr double kCountPriorWeight = 2;  // 0.04, 0.22, 0.19
/// If the number of paths is given, the posterior holds it to within this.
constexpr double kCountTolerance = 0.02;  // 0, 0, 0
/// The paths' total power is taken as at least this times the scatter of the noise's total, as the power
/// beyond the noise can come out negative at low SNR.
constexpr double kLeastSignalScatter = 0.2;  // 0.08, 0.29, 0.44
/// Weak paths are not filtered into the channel if they could take no more than this from its error: 0.004
/// dB.
constexpr Fraction kNegligibleWeakPaths = 0.001;  // 0, 0, 0
/// A weak path that is listed has its power divided by an unexplained fraction of at least this, so that one
/// beside a detected path does not outrank it.
constexpr Fraction kLeastListedUnexplained = 0.1;  // 0, 0, 0

// The noise level, when it is not given

/// Fewer values than this cannot tell noise from channel, and are returned as they are.
constexpr double kLeastValuesToLearnNoise = 4;  // 0, 15, 90
/// The snapshots or entries that the upper bound on the noise looks at. Its cost grows as their square.
constexpr Index kNoiseBoundSnapshots = 16;  // 0, 8.7, 3.0
/// Its margin in standard errors, so that chance alone hardly ever puts it below the truth.
constexpr double kNoiseBoundSigmas = 4;  // 0, 4.7, 0.57
/// A bound is applied only if it is below this much of the noise level, as it makes the channel dense.
constexpr Fraction kNoiseBoundApplies = 0.9;  // 0, 0, 0
/// Paths that leave less than this of the degrees of freedom leave little sign that the rest is noise...
constexpr Fraction kCrowdedDofFraction = 0.4;  // 0, 0.94, 1.0
/// ...unless so many are left, among which a further path would show.
constexpr double kConvincingDof = 100;  // 0, 0, 0
/// A fit with more paths is a rival of the best if it has less than this of its noise level.
constexpr Fraction kRicherNoiseFraction = 0.5;  // 0.21, 2.4, 1.1
/// The prior against data that is all noise, in nats; it falls in proportion to the noise's share. It trades
/// crowded small arrays against small arrays below 0 dB, which lose up to 2 dB by it.
constexpr double kAllNoiseNats = 14;  // 1.7, 4.9, 1.9
/// A rival that is less probable than this is not worth a second estimate...
constexpr Fraction kLeastDoubt = 0.05;  // 0.01, 0.02, 0.02
/// ...and one that is more probable than this is flagged.
constexpr Fraction kFlaggedDoubt = 0.2;  // 0, 0, 0
/// The steps in which the data itself is taken back through an operator. Orthogonal beams need one, and more
/// would raise the noise where beams are much alike.
constexpr int kRestoringSteps = 8;  // 0, 2.0, 0

// The list of paths

/// Paths cancel each other if their sum has less than this of the stronger one's energy.
constexpr Fraction kCancelledFraction = 0.5;  // 0, 0, 0
/// They are still listed apart if they are all so many standard errors from each other. Those that only
/// imitate a loss or a ripple are under three apart.
constexpr double kResolvedSigmas = 4;  // 0, 0, 0

// The expected error

/// Even a weak path that surely exists counts this much of its power as error, for its place within the lobe.
constexpr Fraction kLeastWeakPathError = 0.2;  // 0, 0, 0.33
/// How much of the non-specular part's variance adds to that of white power which was not kept. The two
/// describe partly the same residual.
constexpr Fraction kVarianceBesideWhite = 0.5;  // 0, 0, 0.24
/// A path with an excess of so many sqrt(T) or less errs by one complex value more than its Hessian says, on
/// one axis. More axes have a higher threshold, at which that is smaller.
constexpr double kMarginalFitExcess = 10;  // 0, 0, 0.45
/// On an axis with two observed indices, two paths are confused as this power of their overlap on the others.
/// It is one half at a quarter of a beamwidth. Set on slots with two pilot symbols at both ray-traced
/// sites...
constexpr double kConfusionExponent = 4;  // 0, 0, 0.12
/// ...as was how much of the curvature that they then cause between the indices counts as error.
constexpr Fraction kCurvatureInDoubt = 0.5;  // 0, 0, 0.02
/// A direction counts half as a blind spot at this visibility, and the prior pushes paths away from it.
/// Random beams hardly ever fall so low, and the sidelobes of a sector's beams do.
constexpr Fraction kDimVisibility = 0.1;  // 0.04, 0.15, 0.46
/// Paths behind an operator have even odds of being false when their unknowns are this times the values that
/// they share. Set on 6 to 24 beams and 1 to 32 snapshots, where most right fits lie below 1, and wrong ones
/// above...
constexpr double kSaturatedLoad = 1.2;  // 0, 0, 8.3
/// ...and the odds grow as this power of that ratio.
constexpr double kSaturationExponent = 32;  // 0, 0, 0.07

// The paper's estimator, with spatial smoothing

/// Spatial smoothing takes one subarray for each so many antennas, and so leaves two thirds of the
/// aperture...
constexpr Index kAntennasPerSubarray = 3;  // 0, 2.6, 4.2
/// ...but no more than so many, as each costs as much as a snapshot.
constexpr Index kMostSubarrays = 128;  // 0, 0.38, 0

// The conditional means. Those of the quadrature and the sampler trade time against the distance from the
// exact mean, and none changes what they converge to.

/// A residual counts as error where it exceeds the noise by so many of its standard errors.
constexpr double kMisfitSigmas = 3;  // 0, 0, 1.5
/// The quadrature drops cells that are so many nats below the heaviest: 13 digits.
constexpr double kNegligibleNats = 30;  // 0, 0, 0
/// Its finest cells per beamwidth, under a prior with edges. The flat prior's integrand is smooth and
/// periodic, which suits the midpoint rule, and needs no such limit.
constexpr double kCellsPerBeam = 32;  // 0, 0, 0
/// Its finest cells' width, in standard deviations of the narrowest posterior that the data allows.
constexpr double kCellSigmas = 0.5;  // 0, 0, 0
/// Nodes of the integral over an unknown power...
constexpr Index kPowerNodes = 96;  // 0, 0, 0
/// ...which reach so many standard deviations to either side of the likelihood's peak...
constexpr double kPowerSigmas = 6;  // 0, 0, 0
/// ...and need not pass so many times the mean power, where the prior has fallen by as many nats.
constexpr double kPowerPriorReach = 25;  // 0, 0, 0
/// The sampler's sweeps at an effort of one.
constexpr double kSweeps = 280;  // 0, 0.27, 0.24
/// One sweep in so many is left out at the start. That is few, as it starts at the likelihood's maximum.
constexpr Index kSweepsPerBurnIn = 8;  // 0, 0.06, 0.11
/// The least SNR of a path at the start, from which a walk in its logarithm can recover.
constexpr double kLeastStartSnr = 0.02;  // 0, 0.01, 0.03
/// The strongest path's relative power at the start, inside the prior's limit of one.
constexpr Fraction kStartRelativePower = 0.8;  // 0, 0.05, 0.03
/// A frequency's steps are up to so many of its standard errors, drawn anew each time, as the posterior is
/// wider than that at low SNR.
constexpr double kLongestFrequencyWalk = 8;  // 0, 0.15, 0.27
/// Steps of all frequencies together are up to so many standard errors.
constexpr double kLongestJointWalk = 3;  // 0, 0.11, 0.15
/// Steps in a power's logarithm are from so many of its standard errors, 1 / sqrt(T) each...
constexpr double kShortestPowerWalk = 1.5;  // 0, 0.14, 0.10
/// ...up to this, which suits a path that the data hardly shows.
constexpr double kLongestPowerWalk = 3;  // 0, 0.13, 0.20
/// The moves of a power that draw it from the prior instead.
constexpr Fraction kFreshPowerFraction = 0.25;  // 0, 0.22, 0.25
/// Sweeps for each table of a path's jumps, which costs several sweeps...
constexpr Index kSweepsPerJump = 7;  // 0, 1.5, 0.11
/// ...and the same where every path is beyond doubt, so that the posterior has one mode.
constexpr Index kSweepsPerJumpClear = 32;  // 0, 0.10, 0.11
/// A path is beyond doubt above twice the threshold for so many false alarms. Only its exponent matters.
constexpr Fraction kClearFalseAlarms = 1e-9;  // 0, 0, 0
/// Jumps drawn from each table.
constexpr int kJumps = 4;  // 0, 0.08, 0.13
/// Sweeps for each table in which all paths are also drawn from the prior, to reach its other regions.
constexpr Index kFreshDraws = 3;  // 0, 0.35, 0.29
/// The jumps that ignore the prior, which the scan's points sample coarsely...
constexpr Fraction kJumpsByLikelihood = 0.25;  // 0, 0.28, 0.35
/// ...and those that are uniform, so that a path can leave a cell that the table underrates.
constexpr Fraction kJumpsUniform = 0.05;  // 0, 0.08, 0.09
/// The table does not ask the prior about points so many nats below the likeliest.
constexpr double kJumpNegligibleNats = 15;  // 0, 0.07, 0.11

// Learning a site: its paths. These and all below were set on the base stations of both traced sites, the
// Intel and Atheros captures, the paper's model and simulated slots. docs/learning.md has the equations, and
// the figures are from the inputs of --learned.

/// The paths that a site has shown are spread over this many beamwidths...
constexpr double kSiteKernelWidth = 1;  // 0.04, 0.13, 0.09
/// ...and at least this part of new ones is expected anywhere at all.
constexpr Fraction kLeastNewPlaces = 0.1;  // 0.01, 0.08, 0.06
/// The default method's prices suit a site at which this part of the captures with so many paths has
/// another. Where fewer have, a further path is dearer, and fewer weak ones are expected.
constexpr Fraction kUsualFurtherPath = 0.1;  // 0.07, 0.07, 0.79

// Learning a site: its covariances

/// The most dimensions of the basis in which covariances are learnt. The time grows as their cube.
constexpr Index kSiteDimensions = 64;  // 0.45, 1.2, 4.6
/// A direction joins the basis if held-out captures have this part of the training ones' energy along it.
constexpr Fraction kLeastConfirmed = 0.4;  // 0, 0, 0
/// The most components of the mixture.
constexpr Index kSiteComponents = 32;  // 0.08, 0.08, 0.62
/// The most points of a component's spectrum, for each dimension of the basis.
constexpr Index kSitePointsPerDimension = 12;  // 0, 0, 0
/// One capture in so many is held out, to choose the number of components and the trust.
constexpr Index kHeldOutEvery = 4;  // 0.10, 0.65, 1.4
/// Iterations of expectation-maximisation after each split. The first component has twice as many, and the
/// last fit half.
constexpr int kSiteIterations = 4;  // 0.13, 0.81, 0.52
/// A component is split only if it has this many snapshots.
constexpr double kLeastToSplit = 24;  // 0.09, 0.27, 0.37
/// A point of a spectrum gains power only from what exceeds the model by this many standard errors.
constexpr double kSpectrumPenalty = 1;  // 0.33, 0.33, 2.5
/// Power below this many standard errors of a covariance cannot be told from noise. Patterns are not sought
/// in such directions, and the noise level is read from them.
constexpr double kQuietErrors = 2;  // 0.23, 0.35, 0.33

// Learning a site: noise and trust

/// Captures share a noise level if the variance of its logarithm is within this many times what their
/// degrees of freedom explain. Channel that passes for noise adds about as much again as those.
constexpr double kSharedNoiseVariance = 3;  // 0.22, 0.48, 0.33
/// A capture keeps its own level if that is this many standard deviations from the others'.
constexpr double kNoiseOutlier = 3.5;  // 0.14, 0.30, 0.67
/// The mixture's reading of the noise speaks for a single capture if it rests on this part of its values.
constexpr Fraction kLeastQuietShare = 0.25;  // 0.01, 0.01, 0
/// An estimate that is told the level takes about this part of pure noise for weak paths.
constexpr Fraction kToldAllowance = 0.03;  // 0.17, 0.17, 0.38
/// On a small array it takes far more, so its reading may not fall below this part of the others.
constexpr Fraction kLeastOfBound = 0.93;  // 0.01, 0.02, 0.10
/// The most captures of pure noise that get a path, or a flag.
constexpr Fraction kChanceShare = 0.04;  // 0, 0, 0.32
/// A shared level above this part of the captures' power may as well be a white channel.
constexpr Fraction kAllNoise = 0.95;  // 0.12, 1.5, 0.50
/// The noise that a trial adds to a capture, against its own. Less is truer to the SNR, and gives a noisier
/// verdict.
constexpr Fraction kTrialNoise = 0.2;  // 0.04, 0.12, 0.15
/// Trials raise the trust only if they show a gain of this many standard errors.
constexpr double kTrustErrors = 2;  // 0.14, 1.2, 0.23
/// From this many captures on, the prior on paths is trusted unless trials speak against it.
constexpr Index kCapturesForPathPrior = 200;  // 0, 0.10, 0.32
/// The standard deviation of a weight before any trial, which decides how fast trials lower it.
constexpr double kTrustPrior = 0.4;  // 0, 0, 0.07
/// A batch is from another site if the site's prior makes a capture's paths dearer by this many nats, on
/// average. False alarms cost less.
constexpr double kFalseAlarmNats = 0.25;  // 0, 0, 0
/// The highest weight that trials on the observed values can vouch for in the gaps.
constexpr Fraction kSurestWeight = 0.95;  // 0, 0, 0
/// A capture that the mixture seems to estimate worse than the default, by this many noise variances, gets
/// half of its weight. That allows for chance, once trials have shown that the mixture suits the batch.
constexpr double kMisfitAllowed = 12;  // 0.16, 0.30, 0.41
/// So many more divide the odds by e.
constexpr double kMisfitScale = 3;  // 0.04, 0.09, 0.19

}  // namespace pbce::tuning
