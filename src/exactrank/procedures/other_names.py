"""What other books and programs call our tests, and what to use in place of some others."""

ALIASES = {
    alias: name
    for name, aliases in {
        "friedman": "friedmanchisquare",
        "fisher_exact": "fisher fishers_exact freeman_halton fisher_freeman_halton",
        "chi2_contingency": "chi2 chisq chi_square chi_squared",
        "mantel_haenszel": "cmh cochran_mantel_haenszel", "mcnemar": "stuart_maxwell",
        "cochran_armitage": "armitage", "ks_2samp": "ks kolmogorov_smirnov",
        "cramervonmises_2samp": "cvm cramer_von_mises cramervonmises",
        "anderson_ksamp": "anderson anderson_darling", "brunnermunzel": "brunner_munzel",
        "mann_kendall": "seasonal_kendall", "shirley": "shirley_williams",
        "kruskal": "kruskal_wallis",
        "mannwhitneyu": "mann_whitney mannwhitney mann_whitney_u wilcoxon_mann_whitney rank_sum "
        "ranksum ranksums wilcoxon_rank_sum",
        "wilcoxon": "signed_rank signedrank signrank wilcoxon_signed_rank", "sign_test": "sign",
        "spearman": "spearmanr", "kendall": "kendalltau", "logrank": "log_rank",
        "linear_trend": "cuzick", "umbrella": "mack_wolfe", "fligner": "fligner_killeen",
        "cochran_q": "cochran", "ansari": "ansari_bradley", "brown_mood": "median_test",
        "jonckheere": "jonckheere_terpstra", "boschloo": "boschloo_exact boschloos",
        "risk_difference": "barnard barnard_exact barnards", "risk_ratio": "relative_risk",
    }.items()
    for alias in aliases.split()
}  # fmt: skip

_AFTER = "it compares pairs of groups after a test: run"
ADVICE = {
    name: advice
    for names, advice in {
        "dunn dunns": f"{_AFTER} kruskal with --pairwise, or result.pairwise() in Python",
        "nemenyi": f"{_AFTER} kruskal or friedman with --pairwise, or result.pairwise() in Python",
        "dscf dwass steel_dwass dwass_steel_critchlow_fligner": f"{_AFTER} kruskal with --ranking "
        "pairwise, or result.pairwise(ranking='pairwise') in Python",
        "steel dunnett": f"{_AFTER} kruskal with --ranking pairwise --control GROUP, or "
        "result.pairwise(ranking='pairwise', control=...) in Python",
        "breslow_day": "the exact test of equal odds ratios is zelen",
        "durbin mack_skillings": "it is a case of skillings_mack",
        "anova f_oneway": "use fisher_pitman to compare means, or kruskal for ranks",
        "t_test ttest ttest_ind ttest_rel": "the permutation test of means is fisher_pitman",
        "levene bartlett": "the rank tests of spread are fligner, conover, ansari, mood and klotz",
    }.items()
    for name in names.split()
}
