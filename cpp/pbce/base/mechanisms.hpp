/// A switch for each part of the default method that could be left out. All are on. bench/ablation.py builds
/// a copy in which it can turn them off, and shows what each one is worth.
#pragma once

namespace pbce::uses {

// The model
constexpr bool kDiffusePart = true;
constexpr bool kUsualValues = true;
constexpr bool kLeader = true;
constexpr bool kClusters = true;
constexpr bool kCrowding = true;
constexpr bool kLearntRoughness = true;
constexpr bool kMovingNodes = true;
constexpr bool kStretching = true;
constexpr bool kSegments = true;
constexpr bool kNoiseCorrelation = true;

// The search
constexpr bool kHeadStart = true;
constexpr bool kManyPeaks = true;
constexpr bool kLookingAhead = true;
constexpr bool kUnexplained = true;
constexpr bool kPause = true;
constexpr bool kPromise = true;
constexpr bool kPayingExcess = true;
constexpr bool kFallingNoise = true;
constexpr bool kUsualStart = true;
constexpr bool kSecondStart = true;
constexpr bool kRelocating = true;
constexpr bool kRegrowing = true;
constexpr bool kMerging = true;
constexpr bool kLowerNoise = true;
constexpr bool kHiddenCrowd = true;
constexpr bool kSecondSpectrum = true;
constexpr bool kDeepening = true;
constexpr bool kMoreNodes = true;
constexpr bool kPathsBesideDiffuse = true;

// The average
constexpr bool kOtherFits = true;
constexpr bool kWeakPaths = true;
constexpr bool kNoiseWithoutWeakPaths = true;
constexpr bool kLearntRate = true;
constexpr bool kUnequalSnapshots = true;
constexpr bool kOtherLobes = true;
constexpr bool kFading = true;
constexpr bool kWhitePart = true;
constexpr bool kUnseenError = true;
constexpr bool kRippleError = true;
constexpr bool kCurvatureError = true;

}  // namespace pbce::uses
