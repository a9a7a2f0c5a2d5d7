/// Every number of the default method that was chosen and not derived, and that can change an estimate.
/// Numbers that only decide the speed or guard against rounding stand beside their code.
///
/// They were set together, one value for all inputs, on seeded draws of sharp paths, fading links and pilots,
/// on two ray-traced sites, the 3GPP channels CDL-A, C and D, and captures of two Wi-Fi cards.
/// docs/method.md has the equations that they enter. bench/sensitivity.py shows what halving or doubling each
/// does. Log-likelihoods are in nats.
#pragma once

#include "pbce/base/types.hpp"

namespace pbce::tuning {

/// A number between 0 and 1.
using Fraction = double;

// Scales that all steps share

/// A fit must gain so many nats to be worth a change.
constexpr double kMarginNats = 2;
/// From so many nats on, there is no doubt. A path outside the ranges costs as much.
constexpr double kSureNats = 6;
/// A part of a power or a probability that can be left out...
constexpr Fraction kNegligible = 0.03;
/// ...and one that is minor, as a sidelobe is beside its peak.
constexpr Fraction kMinor = 0.15;
/// A part of a power that counts as nothing: 60 dB down.
constexpr Fraction kFaint = 1e-6;
/// The beamwidths within which two places are neighbours.
constexpr double kNearBeams = 3;
/// The peaks, lobes or starts that are tried at a time.
constexpr Index kCandidates = 10;

// Priors

/// The half width of the usual delays, in radians a tone. A normal cyclic prefix is 0.44 long.
constexpr double kUsualDelay = 0.4;
/// That of the usual Doppler shifts, in radians a symbol. With 30 kHz tones, it is 290 Hz.
constexpr double kUsualDoppler = 0.065;
/// The part of a comb's period that lies before the delay zero, where no range is given.
constexpr Fraction kEarlyPart = 0.3;
/// Among many paths, the part that lies near another.
constexpr Fraction kClustered = 0.8;
/// The density of the strongest path's level, for each nat, times the odds that there is one.
constexpr double kFirstRate = 0.45;
/// The power laws of the other paths' levels. Law k has the exponent `kLawStep` (k^2 - 1/2).
constexpr int kLaws = 4;
constexpr double kLawStep = 0.5;
/// Crowded paths have many fits that are as good. L of them on N values gain this times L^2 / N nats.
constexpr double kCrowded = 1.3;
/// A direction counts half as a blind spot at this visibility, and the prior pushes paths away from it.
/// Random beams hardly ever fall so low, and the sidelobes of a sector's beams do.
constexpr Fraction kDimVisibility = 0.1;

// The diffuse part

/// Its nodes in a beamwidth. Fewer leave a part of the channel between them.
constexpr double kNodesPerBeam = 2.5;
/// An axis is cut into segments with no more modes than this, as their time grows with the cube.
constexpr double kSegmentModes = 160;
/// The part of Newton's step that nodes take, since they all move at once.
constexpr Fraction kNodeStep = 0.5;
/// The nats that a proposal is expected to pay for each beamwidth that it fills.
constexpr double kCellPrice = 0.33;

// The search

/// Paths grow to so many frequencies before a diffuse part is first tried.
constexpr Index kPause = 48;
/// The default of `max_paths`. It bounds the time, which grows as the cube of the number of paths.
constexpr Index kMostPaths = 256;
/// Refining raises a new path's excess over noise by up to this factor, as its neighbours give way.
constexpr double kGrowth = 1.6;
/// A residual may hide paths if its spectrum is spikier than noise by so many standard deviations...
constexpr double kSpikiness = 2;
/// ...and on fewer values than about this, the spectrum of noise is as spiky.
constexpr double kFewValues = 50;
/// Spikes whose variance is so many times the squared mean are no diffuse part.
constexpr double kHighSpikes = 0.5;
/// The factor by which the noise is then lowered at a time.
constexpr double kRung = 3;
/// With fewer values than this in all, the noise is not estimated.
constexpr double kLeastValuesToLearnNoise = 4;
/// Refining stops once a step promises fewer nats. A frequency is then within a third of its standard error.
constexpr double kRefineTolerance = 0.05;
/// The steps of one refinement. Paths within a beamwidth converge slowly, and the next round goes on anyway.
constexpr int kRefineSteps = 20;
/// Levenberg-Marquardt's damping is divided by this after a good step, and multiplied after a bad one.
constexpr double kDampingFactor = 10;
/// The least noise variance that is ever assumed, against data of unit power. The likelihood is a difference
/// of sums of squares, whose rounding would pass for paths below this.
constexpr double kNoiseFloor = 1e-13;
/// Paths that differ by less than this part of their energy count as alike. Damping starts as low.
constexpr Fraction kLeastUnexplained = 1e-4;
/// A sidelobe of this height counts as a lobe, where all paths have it alike...
constexpr Fraction kQuasiLobeHeight = 0.4;
/// ...and of this, where it must be found for each path.
constexpr Fraction kIrregularLobeHeight = 0.6;
/// The most lobes of the first kind.
constexpr Index kMostQuasiLobes = 32;

// The average and its error

/// A fit's weight is its evidence to the power of one over this, as Laplace's method is too sure.
constexpr double kTemperature = 3;
/// The nats that a peak gains from all the places and powers near it, which no other peak stands for.
constexpr double kWeakNats = 0.35;
/// The lowest SNR of a weak path in one snapshot. It falls with the root of their number.
constexpr double kLowestSnr = 0.3;
/// The likelihood's peak of the weakest path is as narrow as that of one with this excess over noise.
constexpr double kLeastSharpness = 0.75;
/// The prior's rate of weak paths weighs as much as so many that show.
constexpr double kRateWeight = 4;
/// A fit's noise is as likely as not a white channel where its flat modes are so many times the others...
constexpr double kFlatShare = 1.4;
/// ...and the odds fall with this power of that ratio.
constexpr double kFlatExponent = 6;
/// The paths that show as no peak add this much to the error, in units of those that barely do.
constexpr double kUnseen = 0.27;
/// Until the fit of one snapshot has explained so many nats, a ripple in the noise may be the channel.
constexpr double kShownNats = 40;
/// Two paths are taken for each other between two pilots by this power of their overlap on the other axes...
constexpr double kConfusionExponent = 4;
/// ...and then err by this part of the curvature that they have.
constexpr Fraction kCurvatureInDoubt = 0.5;

// The list

/// Paths cancel if their sum has less than this part of the strongest one's energy.
constexpr Fraction kCancelledFraction = 0.5;
/// The widest gap among the pieces of one source, in beamwidths: a main lobe from null to null.
constexpr double kChainBeams = 2;
/// The beamwidths from a distorted path's peak to the end of its main lobe. 30 cm of waveguide have 1.2.
constexpr double kLobeBeams = 1.25;
/// A distorted path's peak hides a piece whose amplitude is below this over its distance in beamwidths. That
/// is twice the sidelobes of a clean path.
constexpr double kSkirtBeams = 0.64;

// Snapshots

/// The noise's correlation is measured on at least so many snapshots. Among fewer, what paths leave of a
/// slowly fading channel would pass for it.
constexpr Index kLeastSnapshotsForRun = 32;
/// It is measured on at most so many, which bounds the time...
constexpr Index kMostSnapshotsForRun = 8192;
/// ...and at no more than one lag for each so many, as longer lags are measured poorly.
constexpr Index kSnapshotsPerLag = 8;

// The scan

/// Points per beamwidth on one axis. A peak halfway between two points loses 0.2 dB. With more axes, as the
/// cost grows with their power, the number falls...
constexpr double kOversampling = 4;
/// ...towards this one, which loses 1.6 dB an axis.
constexpr double kLeastOversampling = 1.5;
/// A scan with more points than this, which is 4 MB for each snapshot, goes half of the way that is left.
constexpr double kLargeGridPoints = 262144;
/// One with more than this, 256 MB for each array over them, goes all of it. No diffuse part takes more.
constexpr double kHugeGridPoints = 33554432;
/// The points that a scan may always have, which take about a millisecond. Windows are widened up to that,
/// so that they show strong paths outside the ranges.
constexpr double kAffordablePoints = 16384;
/// The same for each entry of the observed subgrid: as many as a large grid of four axes has.
constexpr double kAffordablePointsPerEntry = 16;
/// Whole periods are scanned unless they have this many times the affordable points, as they show any path.
constexpr double kWindowSaving = 4;
/// The least margin on each side of a window's range, in beamwidths. The noise shows alone there.
constexpr double kWindowMarginBeams = 16;
/// The radians by which a scan's vectors may err in the near field and under beam squint, as a root mean
/// square. That costs a path 2% of its power on the scan.
constexpr double kScanPhaseError = 0.15;

}  // namespace pbce::tuning
